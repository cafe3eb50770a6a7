import { SaxesParser } from 'saxes';
import { openPromise, type Entry, type ZipFile } from 'yauzl';

/** Element and attribute names come without their namespace prefix. */
export interface XmlHandlers {
  open?(name: string, attribute: (name: string) => string | undefined): void;
  text?(text: string): void;
  close?(name: string): void;
}

function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

/** A zip file of XML parts, each read as a stream. */
export class Archive {
  private constructor(
    private readonly zip: ZipFile,
    private readonly parts: ReadonlyMap<string, Entry>,
    private readonly signal: AbortSignal,
  ) {}

  static async open(path: string, signal: AbortSignal): Promise<Archive> {
    const zip = await openPromise(path, { autoClose: false });
    try {
      const parts = new Map<string, Entry>();
      for await (const entry of zip.eachEntry()) parts.set(entry.fileName.toLowerCase(), entry);
      return new Archive(zip, parts, signal);
    } catch (error) {
      zip.close();
      throw error;
    }
  }

  /** Calls the handlers, and pauses after each piece of the part, for the caller to take what they gathered. */
  async *parse(part: string, handlers: XmlHandlers): AsyncGenerator<void> {
    const entry = this.parts.get(part.toLowerCase());
    if (!entry) throw new Error(`it lacks the part ${part}`);
    const parser = new SaxesParser();
    parser.on('opentag', ({ name, attributes }) => {
      const prefixed = (wanted: string): string | undefined =>
        Object.entries(attributes).find(([each]) => localName(each) === wanted)?.[1];
      handlers.open?.(localName(name), (wanted) => attributes[wanted] ?? prefixed(wanted));
    });
    parser.on('text', (text) => handlers.text?.(text));
    parser.on('cdata', (text) => handlers.text?.(text));
    parser.on('closetag', ({ name }) => handlers.close?.(localName(name)));
    const decoder = new TextDecoder('utf-8', { fatal: true });
    const chunks: AsyncIterable<Buffer> = await this.zip.openReadStreamPromise(entry);
    for await (const chunk of chunks) {
      this.signal.throwIfAborted();
      parser.write(decoder.decode(chunk, { stream: true }));
      yield;
    }
    parser.close();
  }

  async read(part: string, handlers: XmlHandlers): Promise<void> {
    const pieces = this.parse(part, handlers);
    while (!(await pieces.next()).done);
  }

  close(): void {
    this.zip.close();
  }
}
