import { readFile } from 'node:fs/promises';
import { parse } from 'yaml';
import { NirvError, SqlState } from '../../../sql/errors.js';

export type Mapping = Readonly<Record<string, unknown>>;

export function asMapping(value: unknown): Mapping {
  return typeof value === 'object' && value !== null ? (value as Mapping) : {};
}

export function asList(value: unknown): readonly unknown[] {
  return Array.isArray(value) ? value : [];
}

function unusable(file: string, problem: string, hint?: string): NirvError {
  return new NirvError(SqlState.configFileError, `OpenAPI file "${file}" ${problem}`, { hint });
}

/** An OpenAPI 3 file. Nothing that it names is fetched or opened. */
export class OpenApiDocument {
  private constructor(
    private readonly file: string,
    readonly root: Mapping,
  ) {}

  static async read(file: string): Promise<OpenApiDocument> {
    const bytes = await readFile(file).catch((error: unknown) => {
      throw unusable(file, `cannot be read (${(error as NodeJS.ErrnoException).code ?? ''})`);
    });
    const text = new TextDecoder(
      bytes[0] === 0xff ? 'utf-16le' : bytes[0] === 0xfe ? 'utf-16be' : 'utf-8',
    ).decode(bytes);
    let root: Mapping;
    try {
      // YAML would read JSON too, but far more slowly.
      root = asMapping(
        /\.json$/i.test(file) ? JSON.parse(text) : parse(text, { merge: true, logLevel: 'error' }),
      );
    } catch (error) {
      throw unusable(file, `is not valid JSON or YAML: ${(error as Error).message.replace(/:?\n.*/s, '')}`);
    }
    if (!/^3(\.|$)/.test(String(root.openapi)))
      throw unusable(file, 'is not OpenAPI 3', root.swagger ? 'Convert it from Swagger 2 first.' : undefined);
    return new OpenApiDocument(file, root);
  }

  /** The object itself, or the one that its `$ref` leads to. */
  resolve(value: unknown, followed: readonly string[] = []): Mapping {
    const { $ref, ...rest } = asMapping(value);
    if (typeof $ref !== 'string') return asMapping(value);
    if (!$ref.startsWith('#/'))
      throw unusable(this.file, `refers to "${$ref}", outside itself`, 'Bundle it into one file.');
    const target = decodeURIComponent($ref.slice(2))
      .split('/')
      .reduce<unknown>(
        (node, key) => asMapping(node)[key.replaceAll('~1', '/').replaceAll('~0', '~')],
        this.root,
      );
    if (target === undefined || followed.includes($ref))
      throw unusable(this.file, `refers to "${$ref}", which it does not define`);
    return { ...this.resolve(target, [...followed, $ref]), ...rest };
  }
}
