import { asNirvError } from '../../sql/errors.js';

/** The server worked, but this one input has no answer that can be used. */
export class BadAnswer extends Error {
  constructor(
    message: string,
    readonly about: { readonly answer?: string; readonly hint?: string } = {},
  ) {
    super(message);
  }
}

/** Any failure to read an answer is the answer's fault. */
export function orBadAnswer<T>(answer: string, read: (answer: string) => T): T | BadAnswer {
  try {
    return read(answer);
  } catch (error) {
    if (error instanceof BadAnswer) return error;
    return new BadAnswer(`the answer cannot be read: ${asNirvError(error).message}`, { answer });
  }
}
