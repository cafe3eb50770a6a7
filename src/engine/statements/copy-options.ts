/** The options of COPY, in either direction. */
import type { Node } from 'libpg-query';
import type { CopyOptions } from '../../sql/cells/copy-lines.js';
import { NirvError, SqlState, unsupported } from '../../sql/errors.js';
import { parseBoolean } from '../../sql/types/kinds/bool.js';
import type { Field } from '../../sql/types/sql-type.js';
import { bodyOf, itemsOf, namesOf } from '../parser/statement.js';

const CSV_ONLY = ['quote', 'escape', 'force_quote'];
const TEXT_OPTIONS = ['format', 'header', 'delimiter', 'null', 'encoding'];

function invalid(message: string): never {
  throw new NirvError(SqlState.invalidParameterValue, message);
}

function valueOf(arg: Node | undefined): string {
  if (!arg) return 'on';
  return (
    bodyOf(arg, 'String')?.sval ??
    ('Boolean' in arg
      ? String(arg.Boolean.boolval ?? false)
      : 'Integer' in arg
        ? String(arg.Integer.ival ?? 0)
        : '')
  );
}

export function copyOptions(nodes: readonly Node[], columns: readonly Field[]): CopyOptions {
  const given = new Map(
    nodes.flatMap((node) => bodyOf(node, 'DefElem') ?? []).map(({ defname = '', arg }) => [defname, arg]),
  );
  const option = (name: string, otherwise: string): string =>
    given.has(name) ? valueOf(given.get(name)) : otherwise;
  const character = (name: string, otherwise: string): string => {
    const value = option(name, otherwise);
    return Buffer.byteLength(value) === 1 && !/[\r\n]/.test(value)
      ? value
      : invalid(`COPY ${name} must be a single one-byte character, and no line break`);
  };
  const format = option('format', 'text');
  if (format !== 'text' && format !== 'csv' && format !== 'binary')
    return invalid(`COPY format "${format}" not recognized`);
  const allowed =
    format === 'binary' ? ['format'] : format === 'csv' ? [...TEXT_OPTIONS, ...CSV_ONLY] : TEXT_OPTIONS;
  const stray = [...given.keys()].find((name) => !allowed.includes(name));
  if (stray) throw unsupported(`the COPY option ${stray.toUpperCase()} with format ${format}`);
  if (!/^utf-?8$/i.test(option('encoding', 'utf8'))) throw unsupported('COPY in an encoding other than UTF8');

  const forced = given.get('force_quote');
  const position = (name: string): number => {
    const index = columns.findIndex((each) => each.name === name);
    if (index < 0) throw new NirvError(SqlState.undefinedColumn, `column "${name}" does not exist`);
    return index;
  };
  const [delimiter, quote] = [character('delimiter', format === 'csv' ? ',' : '\t'), character('quote', '"')];
  const nullText = option('null', format === 'csv' ? '' : '\\N');
  if (format === 'csv' ? delimiter === quote : /[\\.a-z\d]/.test(delimiter))
    invalid(`COPY delimiter cannot be "${delimiter}"`);
  if (nullText.includes(delimiter) || /[\r\n]/.test(nullText))
    invalid('COPY null text must hold neither the delimiter nor a line break');
  return {
    format,
    header: parseBoolean(option('header', 'off')) ?? invalid('COPY header requires a Boolean value'),
    delimiter,
    null: nullText,
    quote,
    escape: character('escape', quote),
    forceQuote: forced && 'A_Star' in forced ? [...columns.keys()] : namesOf(itemsOf(forced)).map(position),
  };
}
