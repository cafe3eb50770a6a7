/** What the server sends, apart from rows. */
import { commandTag, type Notice, type Session } from '../../engine/index.js';
import type { NirvError } from '../../sql/errors.js';
import { remembered } from '../../sql/plan/traverse.js';
import type { Field } from '../../sql/types/sql-type.js';
import { int16, int32, string } from './field-bytes.js';
import { FORMAT_CODES, type Format } from './formats.js';
import { typeModifier, typeOid, typeSize } from './type-oids.js';
import { StaleStatement } from './wire-errors.js';

function message(type: string, fields: readonly Buffer[] = []): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(5, type), ...fields]);
  bytes.writeInt32BE(bytes.length - 1, 1);
  return bytes;
}

export const ENCRYPTION_DECLINED = Buffer.from('N');
export const ENCRYPTION_ACCEPTED = Buffer.from('S');
export const AUTHENTICATION_OK = message('R', [int32(0)]);
export const PARSE_COMPLETE = message('1');
export const BIND_COMPLETE = message('2');
export const CLOSE_COMPLETE = message('3');
export const NO_DATA = message('n');
export const EMPTY_QUERY = message('I');
export const PORTAL_SUSPENDED = message('s');
export const COPY_DONE = message('c');

export const READY_FOR_QUERY: Readonly<Record<Session['transactionStatus'], Buffer>> = {
  idle: message('Z', [Buffer.from('I')]),
  active: message('Z', [Buffer.from('T')]),
  failed: message('Z', [Buffer.from('E')]),
};

export function authenticationRequest(fields: readonly Buffer[]): Buffer {
  return message('R', fields);
}

export function negotiateProtocolVersion(version: number, unknownOptions: readonly string[]): Buffer {
  return message('v', [int32(version), int32(unknownOptions.length), ...unknownOptions.map(string)]);
}

export function backendKeyData(processId: number, secret: number): Buffer {
  return message('K', [int32(processId), int32(secret)]);
}

export function parameterStatus(name: string, value: string): Buffer {
  return message('S', [string(name), string(value)]);
}

export function parameterDescription(oids: readonly number[]): Buffer {
  return message('t', [int16(oids.length), ...oids.map(int32)]);
}

/** No column names a table and a position in it: nirv's tables have no OIDs. */
const NO_ORIGIN = Buffer.alloc(6);

/** A prepared statement or a cached plan has the same columns on every run. */
const textDescription = remembered((columns: readonly Field[]) => describeRows(columns, []));

export function rowDescription(columns: readonly Field[], formats: readonly Format[] = []): Buffer {
  return formats.includes('binary') ? describeRows(columns, formats) : textDescription(columns);
}

function describeRows(columns: readonly Field[], formats: readonly Format[]): Buffer {
  const described = columns.flatMap(({ name, type }, index) => [
    string(name),
    NO_ORIGIN,
    int32(typeOid(type)),
    int16(typeSize(type)),
    int32(typeModifier(type)),
    int16(FORMAT_CODES.indexOf(formats[index] ?? 'text')),
  ]);
  return message('T', [int16(columns.length), ...described]);
}

export function copyResponse(direction: 'in' | 'out', format: Format, columns: number): Buffer {
  const code = FORMAT_CODES.indexOf(format);
  return message(direction === 'in' ? 'G' : 'H', [
    Buffer.of(code),
    int16(columns),
    ...Array<Buffer>(columns).fill(int16(code)),
  ]);
}

export function copyData(parts: readonly Buffer[]): Buffer {
  return message('d', parts);
}

export function commandComplete(command: string, rows: number): Buffer {
  return message('C', [string(commandTag(command, rows))]);
}

function report(
  type: 'E' | 'N',
  severity: string,
  fields: Readonly<Record<string, string | number | undefined>>,
): Buffer {
  const given = Object.entries(fields).flatMap(([code, value]) =>
    value === undefined ? [] : [`${code}${value}`],
  );
  return message(type, [`S${severity}`, `V${severity}`, ...given, ''].map(string));
}

export function errorResponse(severity: 'ERROR' | 'FATAL', error: NirvError): Buffer {
  const routine = error instanceof StaleStatement ? error.routine : undefined;
  return report('E', severity, {
    C: error.code,
    M: error.message,
    D: error.detail,
    H: error.hint,
    P: error.position,
    R: routine,
  });
}

export function noticeResponse({ message, hint }: Notice): Buffer {
  return report('N', 'NOTICE', { C: '00000', M: message, H: hint });
}
