import { NirvError, present, SqlState } from '../../sql/errors.js';
import type { ReadContext } from '../contract.js';
import { countUsage, HttpClient, type HttpContext } from '../http/http-client.js';
import { anthropic } from './anthropic.js';
import { BadAnswer } from './bad-answer.js';
import { ollama, speaksOllama } from './ollama.js';
import { openai } from './openai.js';
import type { LlmParameters } from './parameters.js';
import type { Endpoint, Provider, Question, Usage } from './provider.js';

/** No model's context is so small that an input which was cut to fit it counts fewer tokens. */
const LEAST_CUT_TOKENS = 120;
const CUT_INPUT_HINT = 'Shorten the input, or give the model a longer context.';

/** The model's server. Each method is one call, with its retries and what it takes to see that the input was not cut. */
export class ModelServer {
  readonly http: HttpClient;
  private provider: Provider;
  private readonly headers: Readonly<Record<string, string>>;
  /** Whether the server has yet to be asked if it is Ollama. */
  private mayBeOllama: boolean;

  constructor(
    private readonly name: string,
    private parameters: LlmParameters,
  ) {
    const { provider, base_url, api_key } = parameters;
    this.provider = { openai, anthropic }[provider];
    this.mayBeOllama = provider === 'openai';
    this.headers = { ...this.provider.headers, ...(api_key ? { authorization: `Bearer ${api_key}` } : {}) };
    this.http = new HttpClient(name, base_url, parameters, api_key ? [api_key] : []);
  }

  async chat(question: Question, context: ReadContext): Promise<string | BadAnswer> {
    const schema = this.parameters.structured_output ? question.schema : undefined;
    const { provider, parameters } = this;
    const reply = await this.post(provider.chat, { ...question, schema }, context);
    await this.learnFrom(reply, context);
    if (provider !== this.provider || parameters !== this.parameters) return this.chat(question, context);
    if (countsTooFew(reply, [question.text]) || (await this.stopsCounting(question, reply, context)))
      return new BadAnswer('the server read only part of the input', { hint: CUT_INPUT_HINT });
    const { text: answer, ending } = reply;
    switch (ending) {
      case 'finished':
        return answer.trim() === '' ? new BadAnswer('the answer is empty') : answer;
      case 'truncated': {
        const hint = `Raise max_tokens from ${question.maxTokens}, or shorten the input if it fills the model's context.`;
        return new BadAnswer('the answer was cut short', { answer, hint });
      }
      case 'refused':
        return new BadAnswer('the model refused to answer', { answer });
      default:
        return new BadAnswer(`the answer ended with "${this.http.redact(ending.other)}"`, { answer });
    }
  }

  /** Throws now, and so before anything is spent, if the provider has no embeddings. */
  embedder(): (texts: readonly string[], context: ReadContext) => Promise<(readonly number[])[]> {
    if (!this.provider.embeddings) {
      throw new NirvError(SqlState.featureNotSupported, `source "${this.name}" has no embeddings`, {
        hint: 'Add a connector with provider = "openai", and call it as NAME.llm_embed(…).',
      });
    }
    return async (texts, context) => {
      const endpoint = present(this.provider.embeddings);
      const reply = await this.post(endpoint, texts, context);
      await this.learnFrom(reply, context);
      if (endpoint !== this.provider.embeddings) return this.embedder()(texts, context);
      if (countsTooFew(reply, texts)) {
        throw new NirvError(
          SqlState.sourceError,
          `source "${this.name}" read only part of a text that it was to embed`,
          { hint: CUT_INPUT_HINT },
        );
      }
      const sorted = reply.vectors.toSorted((a, b) => a.index - b.index);
      if (sorted.length !== texts.length || sorted.some(({ index }, position) => index !== position))
        throw this.malformed(
          endpoint.path,
          `it does not have one embedding for each of ${texts.length} inputs`,
        );
      if (new Set(sorted.map(({ embedding }) => embedding.length)).size > 1)
        throw this.malformed(endpoint.path, 'its embeddings differ in length');
      return sorted.map(({ embedding }) => embedding);
    };
  }

  /** Lists the models, which tries the address and the key and costs nothing. */
  async check(context: HttpContext): Promise<void> {
    await this.http.send({ method: 'GET', url: this.http.url('models'), headers: this.headers }, context);
  }

  /** Turns to Ollama's own API if the server has it. Only a reply from Ollama, or to a long input, is reason to ask. */
  private async learnFrom({ isFromOllama, inputTokens }: Usage, context: HttpContext): Promise<void> {
    // Ollama ignores `max_completion_tokens`.
    if (isFromOllama && this.parameters.max_tokens_field !== 'max_tokens')
      this.parameters = { ...this.parameters, max_tokens_field: 'max_tokens' };
    if (!this.mayBeOllama || (!isFromOllama && (inputTokens ?? 0) < LEAST_CUT_TOKENS)) return;
    if (await speaksOllama(this.http, this.headers, context)) this.provider = ollama;
    this.mayBeOllama = false;
  }

  /** For an Ollama whose own API is out of reach: a prompt was cut if a longer one counts no more tokens. */
  private async stopsCounting(question: Question, reply: Usage, context: ReadContext): Promise<boolean> {
    const counted = reply.inputTokens ?? 0;
    if (!reply.isFromOllama || counted < LEAST_CUT_TOKENS) return false;
    const longer = { instructions: question.instructions, text: `${question.text} 1 2 3`, maxTokens: 1 };
    return ((await this.post(openai.chat, longer, context)).inputTokens ?? Infinity) <= counted;
  }

  private async post<Input, Output extends Usage>(
    endpoint: Endpoint<Input, Output>,
    input: Input,
    context: ReadContext,
  ): Promise<Output> {
    const { path } = endpoint;
    const request = JSON.stringify(endpoint.request(input, this.parameters));
    const { body } = await this.http.send(
      { method: 'POST', url: this.http.url(path), headers: this.headers, body: request },
      context,
    );
    let json: unknown;
    try {
      json = JSON.parse(body);
    } catch {
      throw this.malformed(path, 'it is not JSON', body);
    }
    const result = endpoint.response.safeParse(json);
    if (!result.success)
      throw this.malformed(
        path,
        `it has no valid ${result.error.issues[0]?.path.join('.') || 'object'}`,
        body,
      );
    const { inputTokens, outputTokens } = result.data;
    countUsage(context, 'input tokens', inputTokens ?? 0);
    if (outputTokens) countUsage(context, 'output tokens', outputTokens);
    return result.data;
  }

  private malformed(path: string, reason: string, body = ''): NirvError {
    return new NirvError(
      SqlState.sourceError,
      `source "${this.name}": the response of /${path.replace('../', '')} is malformed: ${reason}`,
      {
        detail: this.http.redact(body) || undefined,
        hint: `Check that base_url leads to an API of the provider "${this.parameters.provider}".`,
      },
    );
  }
}

/** A word is at least one token. The factor leaves room for a server that only estimates its count. */
function countsTooFew({ inputTokens }: Usage, texts: readonly string[]): boolean {
  if (!inputTokens || inputTokens < LEAST_CUT_TOKENS) return false;
  return inputTokens < (texts.join(' ').match(/\p{L}{3,}/gu)?.length ?? 0) * 0.75;
}
