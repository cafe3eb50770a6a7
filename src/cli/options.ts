export const FORMAT_NAMES = ['table', 'json', 'csv', 'ndjson'] as const;

export type FormatName = (typeof FORMAT_NAMES)[number];

/** What every command takes. */
export interface CommonOptions {
  readonly config?: string;
  readonly verbose?: boolean;
}

/** What a command that prints rows takes. */
export interface PrintOptions extends CommonOptions {
  readonly format: FormatName;
}
