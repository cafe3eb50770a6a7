/** What differs between the APIs. */
import type { z } from 'zod';
import type { JsonSchema } from './json-schema.js';
import type { LlmParameters } from './parameters.js';

export interface Question {
  readonly instructions?: string;
  readonly text: string;
  /** What the answer should satisfy. A server may ignore it. */
  readonly schema?: JsonSchema;
  readonly maxTokens: number;
}

export interface Usage {
  readonly inputTokens?: number | null;
  readonly outputTokens?: number | null;
  /** Ollama answered, through its copy of OpenAI's API. */
  readonly isFromOllama?: boolean;
}

export interface Reply extends Usage {
  /** For a refusal, any reason that was given. */
  readonly text: string;
  readonly ending: 'finished' | 'truncated' | 'refused' | { readonly other: string };
}

export interface Embeddings extends Usage {
  readonly vectors: readonly { readonly index: number; readonly embedding: readonly number[] }[];
}

export interface Endpoint<Input, Output> {
  readonly path: string;
  request(input: Input, parameters: LlmParameters): object;
  readonly response: z.ZodType<Output>;
}

export interface Provider {
  readonly headers: Readonly<Record<string, string>>;
  readonly chat: Endpoint<Question, Reply>;
  readonly embeddings?: Endpoint<readonly string[], Embeddings>;
}
