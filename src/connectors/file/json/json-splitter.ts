import { excerpt, malformedFile, malformedLine, type DataFile } from '../data-file.js';
import { MAX_RECORD_LENGTH } from '../text/grid.js';
import { countLineEnds } from '../text/read-text.js';

export interface JsonRecord {
  readonly line: number;
  /** One value, not yet checked. */
  readonly text: string;
}

/** What may come next: a value at the top, or a part of the array or object that the splitter is in. */
type Expectation = 'document' | 'firstItem' | 'item' | 'firstKey' | 'key' | 'colon' | 'member' | 'comma';

const SPACE = /[ \t\r\n]*/y;
const SCALAR = /[^ \t\r\n,:[\]{}"]*/y;
const PATH_HINT = "If the rows are an array within an object, name it, as in json_path => 'data.items'.";

/**
 * Cuts a stream of JSON into its rows: the values at the top, the items of an array at the top, or the
 * items of the array that a path of keys leads to. Only one row is held at a time.
 */
export class JsonSplitter {
  private text = '';
  private at = 0;
  private line = 1;
  /** An unfinished value is scanned again only once the buffer has doubled, so a long one takes linear time. */
  private retryAt = 0;
  private expected: Expectation = 'document';
  /** The brackets that will close what has been entered. */
  private readonly closers: string[] = [];
  private isOnPath = false;
  private foundRows = false;

  constructor(
    private readonly file: DataFile,
    private readonly path: readonly string[],
    private readonly arraysAreRows: boolean,
    private readonly onSkipped: (record: JsonRecord) => void,
  ) {}

  *push(piece: string, isLast: boolean): Generator<JsonRecord> {
    this.text = this.text.slice(this.at) + piece;
    this.at = 0;
    if (this.text.length < this.retryAt && !isLast) return;
    for (this.take(this.endOf(SPACE)); this.at < this.text.length; this.take(this.endOf(SPACE))) {
      if (this.takePunctuation()) continue;
      const end = this.endOfValue();
      if (end === this.at) throw this.unexpected();
      if (end >= this.text.length && !isLast) break;
      const record = { line: this.line, text: this.take(end) };
      if (this.isRow(record)) yield record;
    }
    const pending = this.text.length - this.at;
    if (pending > MAX_RECORD_LENGTH) {
      throw malformedLine(
        this.file,
        this.line,
        'a JSON value is over 16 MB long, or is never closed',
        PATH_HINT,
      );
    }
    this.retryAt = Math.min(pending * 2, MAX_RECORD_LENGTH);
    if (isLast && this.closers.length > 0)
      throw malformedLine(this.file, this.line, 'the JSON ends unexpectedly');
  }

  /** Takes a bracket, comma or colon that lies between rows. False when a value is due instead. */
  private takePunctuation(): boolean {
    const character = this.text[this.at];
    const { expected, closers, path } = this;
    const mayEnter = expected === 'document' ? !this.arraysAreRows : expected === 'member' && this.isOnPath;
    if (mayEnter && character === (closers.length === path.length ? '[' : '{')) {
      this.foundRows = character === '[';
      closers.push(character === '[' ? ']' : '}');
      this.expected = character === '[' ? 'firstItem' : 'firstKey';
    } else if (['firstItem', 'firstKey', 'comma'].includes(expected) && character === closers.at(-1)) {
      closers.pop();
      if (!this.foundRows) throw this.missingPath();
      this.expected = closers.length === 0 ? 'document' : 'comma';
    } else if (expected === 'comma' || expected === 'colon') {
      if (character !== (expected === 'comma' ? ',' : ':')) throw this.unexpected();
      this.expected = expected === 'colon' ? 'member' : closers.at(-1) === ']' ? 'item' : 'key';
    } else {
      if (mayEnter && path.length > 0) throw this.missingPath();
      return false;
    }
    this.at++;
    return true;
  }

  /** Moves on from a value, which is a row unless it is a key or lies beside the path. */
  private isRow(record: JsonRecord): boolean {
    const { expected } = this;
    const isKey = expected === 'firstKey' || expected === 'key';
    if (expected !== 'document') this.expected = isKey ? 'colon' : 'comma';
    if (!isKey && expected !== 'member') return true;
    this.onSkipped(record);
    if (isKey && !record.text.startsWith('"')) throw this.unexpected(record.text);
    if (isKey) this.isOnPath = JSON.parse(record.text) === this.path[this.closers.length - 1];
    return false;
  }

  /**
   * Finds a value's end by its brackets alone. An unclosed string ends at its line's end, and `parseJson`
   * refuses it.
   */
  private endOfValue(): number {
    const { text } = this;
    if (!'{["'.includes(text[this.at] ?? '')) return this.endOf(SCALAR);
    let depth = 0;
    for (let at = this.at; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === 0x22) {
        for (let inner; ++at < text.length && (inner = text.charCodeAt(at)) !== 0x22;) {
          if (inner === 0x5c) at++;
          else if (inner === 0x0a) return at;
        }
      } else if (code === 0x7b || code === 0x5b) depth++;
      else if (code === 0x7d || code === 0x5d) depth--;
      if (depth === 0) return Math.min(at + 1, text.length);
    }
    return text.length;
  }

  private endOf(pattern: RegExp): number {
    pattern.lastIndex = this.at;
    pattern.test(this.text);
    return pattern.lastIndex;
  }

  private take(end: number): string {
    const taken = this.text.slice(this.at, end);
    this.line += countLineEnds(taken);
    this.at = end;
    return taken;
  }

  private unexpected(text = this.text.slice(this.at, this.at + 20)): Error {
    const hint =
      'JSON has a comma between items, none after the last, and none between the lines of JSON Lines.';
    return malformedLine(this.file, this.line, `invalid JSON at ${excerpt(text)}`, hint);
  }

  private missingPath(): Error {
    return malformedFile(this.file, `has no array at json_path "${this.path.join('.')}"`);
  }
}
