/** What passes between the engine and the thread that holds the catalog. */

export interface CatalogQuery {
  readonly sql: string;
  readonly parameterOids: readonly number[];
  /** Absent when the query is only to be described. */
  readonly parameters?: readonly (string | null)[];
  readonly user: string;
  readonly settings: Readonly<Record<string, string>>;
}

export interface CatalogAnswer {
  readonly parameterOids: readonly number[];
  readonly columns: readonly { readonly name: string; readonly oid: number }[];
  readonly rows: readonly (readonly (string | null)[])[];
  /** The arguments of each call of `set_config`, for the session to act on. */
  readonly settings: readonly (readonly [name: string, value: string | null, local: boolean])[];
}

export interface CatalogRequests {
  /** Starts from a saved data directory, or makes one and gives it back. */
  start(saved: Uint8Array | undefined): Uint8Array | undefined;
  change(statements: readonly string[]): void;
  query(query: CatalogQuery): CatalogAnswer;
}

export interface CatalogFailure {
  readonly code?: string;
  readonly message: string;
  readonly detail?: string;
  readonly hint?: string;
  readonly position?: string;
}

export type CatalogReply = { readonly value: unknown } | { readonly failure: CatalogFailure };
