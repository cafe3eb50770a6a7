import { NirvError, SqlState } from '../../sql/errors.js';
import type { Value } from '../../sql/values/value.js';
import type { ReadContext } from '../contract.js';
import { countUsage } from '../http/http-client.js';
import { BadAnswer, orBadAnswer } from './bad-answer.js';
import type { ModelServer } from './model-server.js';
import type { LlmParameters } from './parameters.js';
import type { Question } from './provider.js';
import { Spending, type Outcome } from './spending.js';

/** A question, and how to read its answer. */
export interface Task extends Omit<Question, 'maxTokens'> {
  readonly maxTokens?: number;
  /** Throws if the answer cannot be used. */
  readonly read: (answer: string) => NonNullable<Value>;
}

/** OpenAI takes 300,000 tokens in one request for embeddings, and a token is at least a byte. */
const EMBEDDING_BYTES = 300_000;

/** Values from a model. `subject` names the function or table that asks, in messages. */
export class Model {
  private readonly spending: Spending;

  constructor(
    private readonly name: string,
    private readonly parameters: LlmParameters,
    private readonly server: ModelServer,
  ) {
    this.spending = new Spending(name, parameters);
  }

  async ask(
    subject: string,
    tasks: readonly Task[],
    context: ReadContext,
    onBadAnswer = this.parameters.on_bad_answer,
  ): Promise<Value[]> {
    const answer = async ({ read, ...question }: Task, during: ReadContext): Promise<Outcome> => {
      const maxTokens = question.maxTokens ?? this.parameters.max_tokens;
      const reply = await this.server.chat({ ...question, maxTokens }, during);
      const outcome = reply instanceof BadAnswer ? reply : orBadAnswer(reply, read);
      if (outcome instanceof BadAnswer && onBadAnswer === 'error')
        throw this.failure(subject, question.text, outcome);
      return outcome;
    };
    return this.forNonBlank(subject, tasks, context, (jobs) =>
      this.spending.run(
        {
          jobs,
          identify: ({ instructions, text }) => JSON.stringify([subject, instructions, text]),
          group: (missing) => missing.map((task) => [task]),
          call: (group, during) => Promise.all(group.map((task) => answer(task, during))),
        },
        context,
      ),
    );
  }

  async embed(subject: string, texts: readonly string[], context: ReadContext): Promise<Value[]> {
    const embedder = this.server.embedder();
    const inputs = texts.map((text) => ({ text }));
    return this.forNonBlank(subject, inputs, context, (jobs) =>
      this.spending.run(
        {
          jobs,
          identify: ({ text }) => JSON.stringify([subject, text]),
          group: (missing) => inBatches(missing, this.parameters.embedding_batch_size),
          call: (group, during) =>
            embedder(
              group.map(({ text }) => text),
              during,
            ),
        },
        context,
      ),
    );
  }

  /** Servers refuse a blank input, so it is a bad answer that costs nothing. The bad answers left become NULL. */
  private async forNonBlank<Job extends { readonly text: string }>(
    subject: string,
    jobs: readonly Job[],
    context: ReadContext,
    run: (jobs: readonly Job[]) => Promise<readonly Outcome[]>,
  ): Promise<Value[]> {
    const blank = new BadAnswer('the input is blank', { hint: "Pass nullif(trim(…), '') to get NULL." });
    const filled = jobs.filter(({ text }) => text.trim() !== '');
    if (filled.length < jobs.length && this.parameters.on_bad_answer === 'error')
      throw this.failure(subject, '', blank);
    const outcomes = new Map((await run(filled)).map((outcome, index) => [filled[index], outcome]));
    const reasons = new Set<string>();
    const values = jobs.map((job) => {
      const outcome = outcomes.get(job) ?? blank;
      if (!(outcome instanceof BadAnswer)) return outcome;
      reasons.add(outcome.message);
      return null;
    });
    const [first] = reasons;
    if (first !== undefined) {
      const count = values.filter((value) => value === null).length;
      countUsage(context, 'bad answers', count);
      const others = reasons.size > 1 ? ', among other reasons' : '';
      context.notice(
        `${subject} gave NULL for ${count} of ${jobs.length} inputs: ${this.server.http.redact(first)}${others}`,
      );
    }
    return values;
  }

  private failure(subject: string, input: string, { message, about }: BadAnswer): NirvError {
    const { http } = this.server;
    const shown = Object.entries({ Input: input, Answer: about.answer ?? '' }).filter(([, text]) => text);
    return new NirvError(SqlState.sourceError, `source "${this.name}": ${subject}: ${http.redact(message)}`, {
      detail: shown.map(([label, text]) => `${label}: ${http.redact(text)}`).join('\n') || undefined,
      hint: about.hint,
    });
  }
}

function inBatches<Job extends { readonly text: string }>(jobs: readonly Job[], size: number): Job[][] {
  const batches: Job[][] = [];
  let bytes = 0;
  for (const job of jobs) {
    const [last, length] = [batches.at(-1), Buffer.byteLength(job.text)];
    const fits = last && last.length < size && bytes + length <= EMBEDDING_BYTES;
    if (fits) last.push(job);
    else batches.push([job]);
    bytes = fits ? bytes + length : length;
  }
  return batches;
}
