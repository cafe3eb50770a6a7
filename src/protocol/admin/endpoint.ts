import type { z } from 'zod';
import type { Client } from '../../engine/index.js';
import type { Exchange, Reply } from '../http/exchange.js';

export interface Caller {
  readonly client: Client;
  readonly isAdmin: boolean;
}

export interface Context extends Caller {
  readonly exchange: Exchange;
  /** The part of the path that stands in braces. */
  readonly segment: string;
}

/** One route, as it is both served and described. */
export type Endpoint = {
  readonly request: `${'GET' | 'POST' | 'DELETE'} /${string}`;
  readonly summary: string;
  readonly body?: z.ZodType;
  /** The meaning of each query parameter. */
  readonly parameters?: Readonly<Record<string, string>>;
  /** The schema of its JSON, or another media type. */
  readonly gives: z.ZodType | string;
} & (
  | { readonly needs: 'nothing'; answer(): Reply }
  | { readonly needs: 'login' | 'admin'; answer(context: Context): Promise<Reply | undefined> | Reply }
);
