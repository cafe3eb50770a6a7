import type { Description, Parameter, Session, Statement } from '../../engine/index.js';
import { asNirvError, NirvError, SqlState, unsupported } from '../../sql/errors.js';
import { TYPE_CATALOG } from '../../sql/types/catalog.js';
import { TEXT, type Field, type SqlType } from '../../sql/types/sql-type.js';
import { parseValue } from '../../sql/values/text.js';
import type { TimeZone } from '../../sql/values/time-zone.js';
import type { Value } from '../../sql/values/value.js';
import { decodeText } from './field-reader.js';
import { expandFormats, type Format } from './formats.js';
import type { BindMessage, ParseMessage } from './frontend-messages.js';
import { typeOfOid, typeOid } from './type-oids.js';
import { decodeBinary } from './values/decode-binary.js';

interface ParameterType {
  /** What the client declared, or else what it is told. */
  readonly oid: number;
  /** What the value is read as. For a declared type that nirv does not model, it is inferred. */
  readonly type: SqlType;
}

export interface PreparedStatement {
  /** Absent when the text held none. */
  readonly statement?: Statement;
  readonly parameters: readonly ParameterType[];
  readonly columns?: readonly Field[];
}

export async function prepare(
  session: Session,
  { sql, parameterOids }: Pick<ParseMessage, 'sql' | 'parameterOids'>,
  signal: AbortSignal,
): Promise<PreparedStatement> {
  const [statement, another] = await session.parse(sql);
  if (another)
    throw new NirvError(SqlState.syntaxError, 'cannot insert multiple commands into a prepared statement');
  const declared = parameterOids.map(typeOfOid);
  const description = statement && (await session.describe(statement, declared, signal));
  return { statement, ...onTheWire(description, parameterOids) };
}

/** What the PREPARE command made under this name. It shares its names with Parse. */
export function preparedInSql(session: Session, name: string): PreparedStatement | undefined {
  const prepared = session.prepared.get(name);
  return prepared && { statement: prepared.statement, ...onTheWire(prepared, []) };
}

function onTheWire(
  description: Description | undefined,
  parameterOids: readonly number[],
): PreparedStatement {
  const declared = parameterOids.map(typeOfOid);
  const inferred = description?.parameters ?? [];
  const parameters = Array.from({ length: Math.max(declared.length, inferred.length) }, (_, index) => {
    const type = withoutModifiers(declared[index] ?? inferred[index] ?? TEXT);
    const oid = parameterOids[index] ?? 0;
    return { type, oid: oid === 0 || oid === TYPE_CATALOG.unknown.oid ? typeOid(type) : oid };
  });
  return { parameters, columns: description?.columns };
}

/** A length or scale belongs to the column that the value meets: fitting the value to it would change the answer. */
function withoutModifiers(type: SqlType): SqlType {
  return typeOfOid(typeOid(type)) ?? TEXT;
}

export function readParameters(
  { parameters }: PreparedStatement,
  message: BindMessage,
  zone: TimeZone,
): Parameter[] {
  const given = message.parameters;
  if (given.length !== parameters.length) {
    throw new NirvError(
      SqlState.protocolViolation,
      `bind message supplies ${given.length} parameters, but prepared statement "${message.statement}" requires ${parameters.length}`,
    );
  }
  const formats = expandFormats(message.parameterFormats, given.length, 'parameter');
  return parameters.map((parameter, index) => {
    const bytes = given[index];
    try {
      return {
        type: parameter.type,
        value: bytes ? readValue(bytes, formats[index], parameter, zone) : null,
      };
    } catch (cause) {
      const { code, message, detail, hint } = asNirvError(cause);
      throw new NirvError(code, message, {
        detail: `In parameter $${index + 1}. ${detail ?? ''}`.trim(),
        hint,
        cause,
      });
    }
  });
}

function readValue(
  bytes: Buffer,
  format: Format | undefined,
  { oid, type }: ParameterType,
  zone: TimeZone,
): Value {
  if (format !== 'binary') return parseValue(decodeText(bytes), type, zone);
  if (oid !== typeOid(type))
    throw unsupported(`a binary parameter of type OID ${oid}`, { hint: 'Send it as text.' });
  return decodeBinary(bytes, type);
}
