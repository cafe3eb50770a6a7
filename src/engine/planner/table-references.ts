/** The tables that a statement names, found before it is bound so that their sources are asked all at once. */
import type { FuncCall, Node, RangeVar } from 'libpg-query';
import { asNirvError, NirvError, present, SqlState } from '../../sql/errors.js';
import type { Parameter } from '../interface.js';
import { bodyOf, constantText, findAll, namesOf } from '../parser/statement.js';
import { DATABASE_NAME } from '../server-identity.js';
import type { ResolvedTable } from './binder/environment.js';

export interface TableReference {
  /** A connector's name or type word. Absent when the search path is to be tried. */
  readonly source?: string;
  readonly path: readonly string[];
  readonly options: Readonly<Record<string, string>>;
}

export function isSourceCall({ funcname }: FuncCall): boolean {
  return namesOf(funcname).join('.') === 'source';
}

/** Reads `connector.table`, as `source()` and the command line take it. */
export function parseSourceName(text: string, options: TableReference['options'] = {}): TableReference {
  const [source = '', ...path] = text.split('.');
  if (source !== '' && path.join('') !== '') return { source, path, options };
  throw new NirvError(SqlState.syntaxError, `"${text}" does not name a connector and a table`, {
    hint: "Write both with a dot between them, as in source('shop.orders') or source('file.users.csv').",
  });
}

function fromCall(
  { args: [first, ...others] = [] }: FuncCall,
  parameters: readonly Parameter[],
): TableReference {
  const text = (node: Node | undefined): string => {
    const given = constantText(node) ?? parameters[(bodyOf(node, 'ParamRef')?.number ?? 0) - 1]?.value;
    if (typeof given === 'string') return given;
    throw new NirvError(
      SqlState.syntaxError,
      'source() takes a quoted name, then options with constant values',
      {
        hint: "For example: source('file.a.csv', delimiter => ';').",
      },
    );
  };
  const options = others
    .map((each) => bodyOf(each, 'NamedArgExpr'))
    .map((option) => [option?.name ?? '', text(option?.arg)] as const);
  return parseSourceName(text(first), Object.fromEntries(options));
}

export function referenceTo({ catalogname, schemaname, relname = '' }: RangeVar): TableReference {
  const qualifiers = [catalogname === DATABASE_NAME ? undefined : catalogname, schemaname].filter(
    (part) => part !== undefined,
  );
  // Another remote schema is listed as "connector.schema".
  const [source, ...schemas] = qualifiers.flatMap((part) => part.split('.'));
  return { source, path: [...schemas, relname], options: {} };
}

/**
 * Describes every table that the syntax names, and gives a lookup for the binder. An error is thrown only when the
 * binder asks for that table, since the name may turn out to be a CTE's.
 */
export async function resolveTables(
  syntax: Node | readonly Node[],
  parameters: readonly Parameter[],
  resolve: (reference: TableReference) => Promise<ResolvedTable>,
): Promise<(node: RangeVar | FuncCall) => ResolvedTable> {
  const requests = new Map<string, Promise<ResolvedTable>>();
  const outcomes = new Map<RangeVar | FuncCall, ResolvedTable | NirvError>();
  const settle = async (node: RangeVar | FuncCall): Promise<void> => {
    try {
      const reference = 'funcname' in node ? fromCall(node, parameters) : referenceTo(node);
      const key = JSON.stringify(reference);
      if (!requests.has(key)) requests.set(key, resolve(reference));
      outcomes.set(node, present(await requests.get(key)));
    } catch (error) {
      outcomes.set(node, asNirvError(error));
    }
  };
  await Promise.all(
    [...findAll(syntax, 'RangeVar'), ...findAll(syntax, 'FuncCall').filter(isSourceCall)].map(settle),
  );
  return (node) => {
    const outcome = present(outcomes.get(node), 'a table');
    if (outcome instanceof NirvError) throw outcome;
    return outcome;
  };
}
