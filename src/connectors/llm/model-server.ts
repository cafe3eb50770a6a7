import { NirvError, SqlState } from '../../sql/errors.js';
import type { ReadContext } from '../contract.js';
import { countUsage, HttpClient, type HttpContext } from '../http/http-client.js';
import { anthropic } from './anthropic.js';
import { BadAnswer } from './bad-answer.js';
import { openai } from './openai.js';
import type { LlmParameters } from './parameters.js';
import type { Endpoint, Provider, Question } from './provider.js';

/** The model's server. Each method is one request, with its retries. */
export class ModelServer {
  readonly http: HttpClient;
  private readonly provider: Provider;
  private readonly headers: Readonly<Record<string, string>>;

  constructor(
    private readonly name: string,
    private readonly parameters: LlmParameters,
  ) {
    const { provider, base_url, api_key } = parameters;
    this.provider = { openai, anthropic }[provider];
    this.headers = { ...this.provider.headers, ...(api_key ? { authorization: `Bearer ${api_key}` } : {}) };
    this.http = new HttpClient(name, base_url, parameters, api_key ? [api_key] : []);
  }

  async chat(question: Question, context: ReadContext): Promise<string | BadAnswer> {
    const schema = this.parameters.structured_output ? question.schema : undefined;
    const reply = await this.post(this.provider.chat, { ...question, schema }, context);
    countUsage(context, 'input tokens', reply.inputTokens ?? 0);
    countUsage(context, 'output tokens', reply.outputTokens ?? 0);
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
    const endpoint = this.provider.embeddings;
    if (!endpoint) {
      throw new NirvError(SqlState.featureNotSupported, `source "${this.name}" has no embeddings`, {
        hint: 'Add a connector with provider = "openai", and call it as NAME.llm_embed(…).',
      });
    }
    return async (texts, context) => {
      const { vectors, inputTokens } = await this.post(endpoint, texts, context);
      countUsage(context, 'input tokens', inputTokens ?? 0);
      const sorted = vectors.toSorted((a, b) => a.index - b.index);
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

  private async post<Input, Output>(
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
    if (result.success) return result.data;
    throw this.malformed(path, `it has no valid ${result.error.issues[0]?.path.join('.') || 'object'}`, body);
  }

  private malformed(path: string, reason: string, body = ''): NirvError {
    return new NirvError(
      SqlState.sourceError,
      `source "${this.name}": the response of /${path} is malformed: ${reason}`,
      {
        detail: this.http.redact(body) || undefined,
        hint: `Check that base_url leads to an API of the provider "${this.parameters.provider}".`,
      },
    );
  }
}
