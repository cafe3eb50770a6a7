/**
 * Ollama's own API. Its copy of OpenAI's cuts an input that is longer than the model's context, says nothing of it,
 * and has no way to turn that off. Paths are relative to `base_url`, which ends in `/v1`.
 */
import { z } from 'zod';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { HttpClient, HttpContext } from '../http/http-client.js';
import { endingOf, messagesOf } from './openai.js';
import type { Provider } from './provider.js';

/** The first version whose chat takes `truncate` and `shift`. */
const LEAST_VERSION = '0.12.6';

const tokens = z.number().nullish();

export const ollama: Provider = {
  headers: {},
  chat: {
    path: '../api/chat',
    request: (question, { model, temperature }) => ({
      model,
      messages: messagesOf(question),
      format: question.schema,
      options: { num_predict: question.maxTokens, temperature },
      stream: false,
      truncate: false,
      // A shift drops part of the prompt when the answer fills the context.
      shift: false,
    }),
    response: z
      .object({
        message: z.object({ content: z.string() }),
        done_reason: z.string(),
        prompt_eval_count: tokens,
        eval_count: tokens,
      })
      .transform(({ message, done_reason, prompt_eval_count, eval_count }) => ({
        text: message.content,
        ending: endingOf(done_reason),
        inputTokens: prompt_eval_count,
        outputTokens: eval_count,
      })),
  },
  embeddings: {
    path: '../api/embed',
    request: (input, { model, embedding_model = model }) => ({
      model: embedding_model,
      input,
      truncate: false,
    }),
    response: z
      .object({ embeddings: z.array(z.array(z.number()).min(1)), prompt_eval_count: tokens })
      .transform(({ embeddings, prompt_eval_count }) => ({
        vectors: embeddings.map((embedding, index) => ({ index, embedding })),
        inputTokens: prompt_eval_count,
      })),
  },
};

/** Whether the server has this API, in a version that can refuse a long input. */
export async function speaksOllama(
  http: HttpClient,
  headers: Readonly<Record<string, string>>,
  context: HttpContext,
): Promise<boolean> {
  if (!http.url('').pathname.endsWith('/v1/')) return false;
  try {
    const { body } = await http.send({ method: 'GET', url: http.url('../api/version'), headers }, context);
    const version = /^\s*\{\s*"version"\s*:\s*"(\d+\.\d+\.\d+)[^"]*"\s*\}\s*$/.exec(body)?.[1];
    return version !== undefined && version.localeCompare(LEAST_VERSION, 'en', { numeric: true }) >= 0;
  } catch (error) {
    // Other servers refuse the path, or redirect it to their web site. A lost connection settles nothing.
    context.signal.throwIfAborted();
    if (error instanceof NirvError && error.code !== SqlState.connectionFailure) return false;
    throw error;
  }
}
