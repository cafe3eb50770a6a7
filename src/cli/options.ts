export const FORMAT_NAMES = ['table', 'json', 'csv', 'ndjson'] as const;

export type FormatName = (typeof FORMAT_NAMES)[number];

/** What every command takes. */
export interface CommonOptions {
  readonly config?: string;
  readonly verbose?: boolean;
}

export const IF_EXISTS = ['fail', 'append', 'truncate', 'replace'] as const;

export interface LoadFlags extends CommonOptions {
  readonly ifExists: (typeof IF_EXISTS)[number];
  readonly option?: Readonly<Record<string, string>>;
}

export interface QueryFlags extends PrintOptions {
  readonly user?: string;
}

export interface RunFlags extends PrintOptions {
  readonly list?: boolean;
  readonly doc?: boolean;
  readonly range?: string;
  readonly name?: string;
  readonly keyword?: string;
  readonly set?: Readonly<Record<string, string>>;
  readonly keepGoing?: boolean;
}

/** What a command that prints rows takes. */
export interface PrintOptions extends CommonOptions {
  readonly format: FormatName;
}
