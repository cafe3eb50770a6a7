import type { Lexeme } from '../../engine/index.js';
import { didYouMean } from '../../sql/errors.js';
import { quoteIdentifier, quoteString } from '../../sql/writer/quote.js';
import { scriptError, textOf, type ScriptStatement } from './split-script.js';

const REFERENCE = /^(['"]?)([A-Za-z_]\w*)\1$/;
const PLAIN_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?$/;

/** A value always becomes one constant or one name, never more SQL. */
function written(value: string, quote: string): string {
  if (quote === '"') return quoteIdentifier(value);
  if (quote === "'" || !PLAIN_NUMBER.test(value)) return quoteString(value);
  return value.startsWith('-') ? `(${value})` : value;
}

/** The statement's SQL, with values in the place of `:name`, `:'name'` and `:"name"`. */
export function withVariables(
  { lexemes, line }: ScriptStatement,
  variables: Readonly<Record<string, string>>,
): string {
  const filled: Lexeme[] = [];
  let brackets = 0;
  for (const lexeme of lexemes) {
    brackets += Number(lexeme.text === '[') - Number(lexeme.text === ']');
    const colon = filled.at(-1);
    const [, quote = '', name] =
      (colon?.text === ':' && lexeme.before === '' && REFERENCE.exec(lexeme.text)) || [];
    const value = name !== undefined && Object.hasOwn(variables, name) ? variables[name] : undefined;
    // The space keeps a letter before it from changing how a string is read.
    if (value !== undefined)
      filled.splice(-1, 1, { before: colon?.before || ' ', text: written(value, quote) });
    // Within brackets it may be a slice.
    else if (name === undefined || brackets > 0) filled.push(lexeme);
    else
      throw scriptError(
        line,
        `the variable "${name}" has no value`,
        didYouMean(name, Object.keys(variables)) ?? `Give it one: --set ${name}=…`,
      );
  }
  return textOf(filled);
}
