import { syntaxError, type Token } from '../../../engine/index.js';
import { unsupported } from '../../../sql/errors.js';
import { parseBoolean } from '../../../sql/types/kinds/bool.js';
import type { AttachedTables } from './attached-tables.js';
import { CATALOG_VIEWS, catalogColumns } from './catalog-views.js';
import { localCommand, type Command } from './command.js';
import { readOnlyError } from './failures.js';
import { keywordOf } from './keywords.js';

interface Setting {
  readonly initial: bigint | string;
  /** The words that stand for 0, 1 and so on. */
  readonly words?: readonly string[];
  /** Setting it answers with the new value, or would change the file. */
  readonly onSet?: 'answer' | 'refuse';
  readonly column?: string;
}

/** None of these can change what a query returns, so they are only remembered. */
const SETTINGS: ReadonlyMap<string, Setting> = new Map(
  Object.entries<Setting>({
    application_id: { initial: 0n, onSet: 'refuse' },
    busy_timeout: { initial: 5000n, onSet: 'answer', column: 'timeout' },
    cache_size: { initial: -16000n },
    encoding: { initial: 'UTF-8', onSet: 'refuse' },
    foreign_keys: { initial: 1n },
    journal_mode: { initial: 'delete', onSet: 'answer' },
    journal_size_limit: { initial: -1n, onSet: 'answer' },
    locking_mode: { initial: 'normal', onSet: 'answer' },
    mmap_size: { initial: 0n, onSet: 'answer' },
    page_size: { initial: 4096n },
    query_only: { initial: 0n },
    synchronous: { initial: 2n, words: ['off', 'normal', 'full', 'extra'] },
    temp_store: { initial: 0n, words: ['default', 'file', 'memory'] },
    trusted_schema: { initial: 1n },
    user_version: { initial: 0n, onSet: 'refuse' },
    wal_autocheckpoint: { initial: 1000n, onSet: 'answer' },
  }),
);

interface Pragma {
  readonly database?: string;
  readonly name: string;
  readonly argument?: string;
}

/** `PRAGMA [database.]name [= value | (value)]` */
function readPragma(sql: string, tokens: readonly Token[]): Pragma {
  let next = 1;
  const accept = (symbol: string): boolean => keywordOf(tokens[next]) === symbol && ++next > 0;
  const fail = (): never => {
    throw syntaxError(sql, tokens[next]?.start ?? sql.length);
  };
  const take = (): string => {
    const token = tokens[next];
    if (!token || token.kind === 'symbol' || token.kind === 'parameter') return fail();
    next++;
    return token.value;
  };
  const first = take();
  const [database, name] = accept('.') ? [first, take()] : [undefined, first];
  const enclosed = accept('(');
  const argument = enclosed || accept('=') ? (['-', '+'].find(accept) ?? '') + take() : undefined;
  if ((enclosed && !accept(')')) || next < tokens.length) fail();
  return { database, name: name.toLowerCase(), argument };
}

function settingValue({ initial, words = [] }: Setting, argument: string): bigint | string {
  const word = argument.toLowerCase();
  if (typeof initial === 'string') return word;
  if (words.includes(word)) return BigInt(words.indexOf(word));
  return BigInt(Number.isSafeInteger(Number(word)) ? Number(word) : (parseBoolean(word) ?? false));
}

export class Pragmas {
  private readonly values = new Map<string, bigint | string>();

  constructor(private readonly tables: AttachedTables) {}

  command(sql: string, tokens: readonly Token[]): Command {
    const { database, name, argument } = readPragma(sql, tokens);
    const view = CATALOG_VIEWS.get(`pragma_${name}`);
    if (view) {
      return localCommand(view.columns, async () => {
        if (argument === undefined && name.endsWith('info')) return [];
        const groups = await view.read(this.tables, database, argument);
        return groups.flatMap(([key, rows]) =>
          (argument ?? key).toLowerCase() === key.toLowerCase() ? rows : [],
        );
      });
    }
    if (name === 'optimize' || name === 'shrink_memory') return localCommand([], () => []);
    const setting = SETTINGS.get(name);
    // SQLite ignores a pragma that it does not know, but this may be one that changes answers.
    if (!setting) throw unsupported(`PRAGMA ${name}`);

    const { initial, onSet, column = name } = setting;
    const answers = argument === undefined || onSet === 'answer';
    const columns = answers ? catalogColumns(column, typeof initial === 'string' ? '' : column) : [];
    return localCommand(columns, () => {
      if (argument !== undefined && onSet === 'refuse') throw readOnlyError();
      if (argument !== undefined) this.values.set(name, settingValue(setting, argument));
      return answers ? [[this.values.get(name) ?? initial]] : [];
    });
  }
}
