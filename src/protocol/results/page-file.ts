/** Where the pages of polled results wait: a file for each, in one folder, within one bound. */
import { appendFile, mkdtemp, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { FOLDER_PREFIX, type Engine } from '../../engine/index.js';
import { NirvError, SqlState } from '../../sql/errors.js';

/** A first page up to this size stays in memory. */
const SMALL_BYTES = 8192;

export class PageFolder {
  private path?: Promise<string>;

  constructor(private readonly engine: Engine) {}

  async file(name: string): Promise<string> {
    this.path ??= mkdtemp(join(this.engine.config.dispatcher.temp_directory ?? tmpdir(), FOLDER_PREFIX));
    return join(
      await this.path.catch((error: unknown) => ((this.path = undefined), Promise.reject(error as Error))),
      name,
    );
  }

  async remove(): Promise<void> {
    if (this.path) await rm(await this.path, { recursive: true, force: true });
  }
}

export class PageFile {
  private readonly pages: (Buffer | readonly [offset: number, length: number])[] = [];
  private path?: string;
  private length = 0;

  constructor(
    private readonly folder: PageFolder,
    private readonly name: string,
  ) {}

  async add(page: Buffer): Promise<void> {
    if (this.pages.length === 0 && page.length <= SMALL_BYTES) return void this.pages.push(Buffer.from(page));
    try {
      await appendFile((this.path ??= await this.folder.file(this.name)), page, { mode: 0o600 });
    } catch (cause) {
      const { code, message } = cause as NodeJS.ErrnoException;
      throw new NirvError(
        code === 'ENOSPC' ? SqlState.diskFull : SqlState.ioError,
        `could not keep the result: ${message}`,
        { cause },
      );
    }
    this.pages.push([this.length, page.length]);
    this.length += page.length;
  }

  async read(index: number): Promise<Buffer> {
    const page = this.pages[index];
    if (page instanceof Buffer) return page;
    const file = page && this.path !== undefined ? await open(this.path).catch(() => undefined) : undefined;
    try {
      const [offset = 0, length = 0] = page ?? [];
      const found = await file?.read(Buffer.allocUnsafeSlow(length), 0, length, offset);
      if (found?.bytesRead === length) return found.buffer;
    } finally {
      await file?.close();
    }
    throw new NirvError(SqlState.ioError, 'the result is no longer kept');
  }

  async remove(): Promise<void> {
    this.pages.length = 0;
    if (this.path !== undefined) await rm(this.path, { force: true });
  }
}
