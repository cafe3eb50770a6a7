/** The messages of Arrow Flight and Flight SQL that nirv uses, for its listener and its connector. */
import protobuf from 'protobufjs/minimal.js';

type Kind = 'string' | 'bytes' | 'bool' | 'number' | 'strings' | 'bytes[]' | 'numbers';
/** Each field's number and kind. A message within another is bytes here. */
type Layout = Readonly<Record<string, readonly [number, Kind]>>;

interface Held {
  string: string;
  bytes: Buffer;
  bool: boolean;
  number: number;
  strings: string[];
  'bytes[]': Buffer[];
  numbers: number[];
}

const FILTERS = { catalog: [1, 'string'], schema: [2, 'string'] } as const;
const HANDLE = { handle: [1, 'bytes'] } as const;
const QUERY = { query: [1, 'string'], transaction: [2, 'bytes'] } as const;

const LAYOUTS = {
  Any: { typeUrl: [1, 'string'], value: [2, 'bytes'] },
  Action: { type: [1, 'string'], body: [2, 'bytes'] },
  ActionType: { type: [1, 'string'], description: [2, 'string'] },
  /**
   * A message of one bytes field. Ticket, Result, PutResult, SchemaResult and a cancel request all have this layout.
   */
  Wrapper: { bytes: [1, 'bytes'] },
  /** A message of one number. The answer to a cancel request has this layout too. */
  Count: { count: [1, 'number'] },
  Handshake: { payload: [2, 'bytes'] },
  Descriptor: { type: [1, 'number'], command: [2, 'bytes'], path: [3, 'strings'] },
  Info: {
    schema: [1, 'bytes'],
    descriptor: [2, 'bytes'],
    endpoints: [3, 'bytes[]'],
    records: [4, 'number'],
    size: [5, 'number'],
    ordered: [6, 'bool'],
  },
  Endpoint: { ticket: [1, 'bytes'], locations: [2, 'bytes[]'] },
  Data: { descriptor: [1, 'bytes'], header: [2, 'bytes'], body: [1000, 'bytes'] },
  CommandStatementQuery: QUERY,
  CommandStatementUpdate: QUERY,
  TicketStatementQuery: HANDLE,
  CommandPreparedStatementQuery: HANDLE,
  CommandPreparedStatementUpdate: HANDLE,
  CommandGetSqlInfo: { info: [1, 'numbers'] },
  CommandGetDbSchemas: FILTERS,
  CommandGetTables: { ...FILTERS, table: [3, 'string'], types: [4, 'strings'], includeSchema: [5, 'bool'] },
  CommandGetPrimaryKeys: { ...FILTERS, table: [3, 'string'] },
  ActionCreatePreparedStatementRequest: QUERY,
  ActionCreatePreparedStatementResult: { ...HANDLE, schema: [2, 'bytes'], parameters: [3, 'bytes'] },
  ActionClosePreparedStatementRequest: HANDLE,
  ActionBeginTransactionResult: HANDLE,
  ActionEndTransactionRequest: { ...HANDLE, action: [2, 'number'] },
  ActionCancelQueryResult: { count: [1, 'number'] },
} as const satisfies Record<string, Layout>;

export type MessageName = keyof typeof LAYOUTS;
export type Fields<Name extends MessageName> = {
  -readonly [Key in keyof (typeof LAYOUTS)[Name]]?: (typeof LAYOUTS)[Name][Key] extends readonly [
    number,
    infer K extends Kind,
  ]
    ? Held[K]
    : never;
};

export const SERVICE = 'arrow.flight.protocol.FlightService';
export const COMMAND_DESCRIPTOR = 2;
const TYPE_PREFIX = 'type.googleapis.com/arrow.flight.protocol.sql.';
const [VARINT, COUNTED] = [0, 2];

export function encode<Name extends MessageName>(name: Name, fields: Fields<Name>): Buffer {
  const writer = protobuf.Writer.create();
  for (const [key, [number]] of Object.entries(LAYOUTS[name] as Layout)) {
    for (const value of [(fields as Record<string, unknown>)[key] ?? []].flat()) {
      if (typeof value === 'string') writer.uint32((number << 3) | COUNTED).string(value);
      else if (value instanceof Uint8Array) writer.uint32((number << 3) | COUNTED).bytes(value);
      else writer.uint32((number << 3) | VARINT).int64(Number(value));
    }
  }
  return writer.finish() as Buffer;
}

export function decode<Name extends MessageName>(name: Name, bytes: Buffer = Buffer.alloc(0)): Fields<Name> {
  const [reader, layout] = [protobuf.Reader.create(bytes), Object.entries(LAYOUTS[name] as Layout)];
  const fields: Record<string, unknown> = {};
  const numberIn = (from: protobuf.Reader): number => Number(from.int64());
  while (reader.pos < reader.len) {
    const tag = reader.uint32();
    const [key = '', [, kind] = []] = layout.find(([, [number]]) => number === tag >>> 3) ?? [];
    const add = (value: unknown): unknown => ((fields[key] ??= []) as unknown[]).push(value);
    if (kind === undefined) reader.skipType(tag & 7);
    else if (kind === 'string' || kind === 'bytes' || kind === 'bool') fields[key] = reader[kind]();
    else if (kind === 'number') fields[key] = numberIn(reader);
    else if (kind !== 'numbers') add(kind === 'strings' ? reader.string() : reader.bytes());
    else if ((tag & 7) === VARINT) add(numberIn(reader));
    else
      for (const packed = protobuf.Reader.create(reader.bytes()); packed.pos < packed.len;)
        add(numberIn(packed));
  }
  return fields as Fields<Name>;
}

/** Wraps a message in a protobuf `Any`, which carries its name, as Flight SQL requires. */
export function pack<Name extends MessageName>(name: Name, fields: Fields<Name>): Buffer {
  return encode('Any', { typeUrl: TYPE_PREFIX + name, value: encode(name, fields) });
}

export function unpack(bytes: Buffer | undefined): { name: string; value?: Buffer } {
  const { typeUrl = '', value } = decode('Any', bytes);
  return { name: typeUrl.replace(TYPE_PREFIX, ''), value };
}
