/** Runs a zod schema, and says what it found in the words of a TOML file. */
import { z } from 'zod';
import { didYouMean } from '../sql/errors.js';
import { valueAt, withValue, type KeyPath } from './key-path.js';
import type { Problem } from './problems.js';

const KINDS: Readonly<Record<string, string>> = {
  string: 'text in quotes',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  object: 'a table',
  record: 'a table',
  array: 'a list',
};

/** The checked value, or undefined after adding to `problems`. `at` is where the value stands in the config. */
export function check<T>(
  schema: z.ZodType<T>,
  value: unknown,
  at: KeyPath,
  problems: Problem[],
): T | undefined {
  // Only the error map is shown the schema that refused a key, and so the keys that it would have taken.
  const knownKeys = new Map<unknown, string[]>();
  const result = schema.safeParse(value, {
    error(issue) {
      if (issue.inst instanceof z.ZodObject) knownKeys.set(issue.input, Object.keys(issue.inst.shape));
      return describeIssue(issue);
    },
  });
  if (result.success) return result.data;

  const retyped = result.error.issues.reduce(readText, value);
  if (retyped !== value) return check(schema, retyped, at, problems);

  for (const issue of result.error.issues) {
    const path = [...at, ...issue.path];
    if (issue.code === 'unrecognized_keys') {
      const known = knownKeys.get(valueAt(value, issue.path)) ?? [];
      problems.push(...issue.keys.map((key) => unknownKey(path, key, known)));
    } else {
      const text = issue.code === 'invalid_key' ? (issue.issues[0]?.message ?? issue.message) : issue.message;
      const [, message = text, hint] = /^(.+?)\.(?: (?=[A-Z])(.+))?$/s.exec(text) ?? [];
      problems.push({ path, message, hint });
    }
  }
  return undefined;
}

/** The environment holds only text, so `"5433"` and `"true"` are read as what their key calls for. */
function readText(root: unknown, issue: z.core.$ZodIssue): unknown {
  const found = valueAt(root, issue.path);
  if (issue.code !== 'invalid_type' || typeof found !== 'string') return root;
  const text = found.trim().toLowerCase();
  if (issue.expected === 'boolean' && /^(true|false)$/.test(text))
    return withValue(root, issue.path, text === 'true');
  if (issue.expected === 'number' && /^-?\d{1,15}(\.\d+)?$/.test(text))
    return withValue(root, issue.path, Number(text));
  return root;
}

function unknownKey(table: KeyPath, key: string, known: readonly string[]): Problem {
  const choices = known.length > 0 ? `The keys here are ${known.join(', ')}.` : 'This table takes no keys.';
  return { path: [...table, key], message: 'unknown key', hint: didYouMean(key, known) ?? choices };
}

/** A second sentence becomes the hint. */
function describeIssue(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case 'invalid_type': {
      if (issue.input === undefined) return 'must be set';
      const listOfTables = issue.expected === 'array' && typeof issue.input === 'object';
      const hint = listOfTables ? '. Write its header in double brackets: [[…]].' : '';
      return `must be ${KINDS[issue.expected] ?? issue.expected}${hint}`;
    }
    case 'invalid_value':
      return `must be one of ${issue.values.map((value) => JSON.stringify(value)).join(', ')}`;
    case 'too_small':
      if (issue.origin !== 'number' && issue.minimum === 1) return 'must not be empty';
      return `must be ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}${unit(issue.origin)}`;
    case 'too_big':
      return `must be ${issue.inclusive ? 'at most' : 'less than'} ${issue.maximum}${unit(issue.origin)}`;
    default:
      return 'not a valid value';
  }
}

function unit(origin: string): string {
  return origin === 'string' ? ' characters long' : origin === 'array' ? ' items long' : '';
}
