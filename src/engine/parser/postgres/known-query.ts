import type { Node } from 'libpg-query';
import { present } from '../../../sql/errors.js';
import type { Statement } from '../statement.js';
import { parsePostgres, POSTGRES } from './index.js';

const SPACES = ' \t\n\r';

/** A lone statement's text as the parser would give it: without the spaces before it, or a semicolon after. */
export function statementText(sql: string): string {
  let [start, end] = [0, sql.length];
  while (start < end && SPACES.includes(sql.charAt(start))) start++;
  while (end > start && SPACES.includes(sql.charAt(end - 1))) end--;
  return sql.slice(start, sql[end - 1] === ';' ? end - 1 : sql.length);
}

/** Text that is known to be one SELECT. It is parsed only if its tree is asked for. */
export class KnownQuery implements Statement {
  readonly dialect = POSTGRES;
  private whole?: Statement;

  constructor(
    private readonly sql: string,
    readonly text: string,
  ) {}

  get syntax(): Node {
    return this.parsed.syntax;
  }

  get start(): number {
    return this.parsed.start;
  }

  positionOf(location: number | undefined): number | undefined {
    return this.parsed.positionOf(location);
  }

  private get parsed(): Statement {
    return (this.whole ??= present(parsePostgres(this.sql)[0], 'a statement'));
  }
}
