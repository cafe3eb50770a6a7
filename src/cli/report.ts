/** Errors and notices on standard error, laid out as psql lays them out. */
import type { Notice } from '../engine/index.js';
import { asNirvError, SqlState } from '../sql/errors.js';
import { displayWidth } from './display-width.js';
import type { CommonOptions } from './options.js';
import { printable } from './printable.js';

/** Characters shown on each side of the caret. */
const CONTEXT = 60;

/** `sql` is the text that the error's position counts in. */
export function formatError(thrown: unknown, sql?: string): string {
  const { message, position, detail, hint } = asNirvError(thrown);
  const place = sql !== undefined && position !== undefined ? pointAt(sql, position) : '';
  return field('ERROR', message) + place + field('DETAIL', detail) + field('HINT', hint);
}

/** Makes the command exit with 1. Only a fault in nirv has a stack worth showing, and only on request. */
export function reportFailure(thrown: unknown, { verbose }: CommonOptions, sql?: string): void {
  process.exitCode = 1;
  const { code, cause } = asNirvError(thrown);
  const showStack = verbose === true && code === SqlState.internalError && cause instanceof Error;
  process.stderr.write(formatError(thrown, sql) + (showStack ? field('STACK', cause.stack) : ''));
}

export function reportNotice({ message, hint }: Notice): void {
  process.stderr.write(field('NOTICE', message) + field('HINT', hint));
}

function field(label: string, text: string | undefined): string {
  if (text === undefined) return '';
  const head = `${label}:  `;
  return `${head}${text
    .split(/\r?\n/)
    .map(printable)
    .join(`\n${' '.repeat(head.length)}`)}\n`;
}

function pointAt(sql: string, position: number): string {
  const characters = [...sql];
  const linesBefore = characters
    .slice(0, position - 1)
    .join('')
    .split(/\r\n?|\n/);
  const before = [...(linesBefore.at(-1) ?? '')];
  const after = [
    ...(characters
      .slice(position - 1)
      .join('')
      .split(/[\r\n]/, 1)[0] ?? ''),
  ];
  const show = (part: readonly string[]): string => printable(part.join('').replaceAll('\t', ' '));
  const head = `LINE ${linesBefore.length}: ${before.length > CONTEXT ? '...' : ''}${show(before.slice(-CONTEXT))}`;
  const tail = `${show(after.slice(0, CONTEXT))}${after.length > CONTEXT ? '...' : ''}`;
  return `${head}${tail}\n${' '.repeat(displayWidth(head))}^\n`;
}
