/** Arrow's stream format, whole and message by message. */
import {
  DataType,
  Message,
  RecordBatchReader,
  RecordBatchStreamWriter,
  Schema,
  type RecordBatch,
} from 'apache-arrow';
import { makeBatch } from './schema.js';

export interface IpcMessage {
  readonly header: Uint8Array;
  readonly body: Uint8Array;
}

const PREFIX_BYTES = 8;
const asBuffer = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);

/**
 * Writes batches as an Arrow stream. The schema's names must all differ, since Arrow's classes merge columns of one
 * name.
 */
export function writeStream(schema: Schema, batches: readonly RecordBatch[]): Buffer {
  const writer = new RecordBatchStreamWriter().reset(undefined, schema);
  for (const batch of batches) writer.write(makeBatch(schema, batch.numRows, batch.data.children));
  return asBuffer(writer.finish().toUint8Array(true));
}

export function readStream(bytes: Uint8Array): RecordBatch[] {
  return RecordBatchReader.from(bytes)
    .readAll()
    .filter(({ numRows }) => numRows > 0);
}

/** The same fields, named by their positions. */
export function byPosition({ fields }: Schema): Schema {
  return new Schema(fields.map((field, index) => field.clone({ name: `c${index}` })));
}

/** Splits a stream into its messages. The first is the schema. */
export function messagesOf(stream: Buffer): IpcMessage[] {
  const messages: IpcMessage[] = [];
  for (let at = 0, size; at < stream.length && (size = stream.readInt32LE(at + 4)) > 0;) {
    const header = stream.subarray((at += PREFIX_BYTES), (at += size));
    messages.push({ header, body: stream.subarray(at, (at += Message.decode(header).bodyLength)) });
  }
  return messages;
}

export function framed({ header, body }: IpcMessage): Buffer {
  const padding = -header.length & 7;
  const prefix = Buffer.alloc(PREFIX_BYTES, 0xff);
  prefix.writeInt32LE(header.length + padding, 4);
  // The message gets a buffer of its own, so that its columns are aligned.
  const bytes = Buffer.alloc(PREFIX_BYTES + header.length + padding + body.length);
  bytes.set(prefix);
  bytes.set(header, PREFIX_BYTES);
  bytes.set(body, PREFIX_BYTES + header.length + padding);
  return bytes;
}

/**
 * For a stream with no nested column. Arrow's writer pads a buffer of offsets with a zero, which some versions
 * of nanoarrow read as one more offset. This repeats the last one there.
 */
export function padOffsets(stream: Buffer, { fields }: Schema): Buffer {
  for (const { header, body } of messagesOf(stream).slice(1)) {
    const { buffers, length } = Message.decode(header).header() as {
      buffers: { offset: number; length: number }[];
      length: number;
    };
    let index = 0;
    for (const { type } of fields) {
      const hasOffsets = DataType.isUtf8(type) || DataType.isBinary(type);
      const { offset = 0, length: size = 0 } = buffers[index + 1] ?? {};
      if (hasOffsets && size > 4 * (length + 1))
        body.copyWithin(offset + 4 * (length + 1), offset + 4 * length, offset + 4 * (length + 1));
      index += hasOffsets ? 3 : 2;
    }
  }
  return stream;
}

/** A schema alone, as Flight carries it. */
export function schemaBytes(schema: Schema): Buffer {
  return framed({ header: Message.encode(Message.from(schema)), body: new Uint8Array() });
}

export function schemaIn(bytes: Uint8Array): Schema {
  return RecordBatchReader.from(Uint8Array.from(bytes)).open().schema;
}

/** Replaces a stream's schema with this one, in which names may repeat. */
export function underSchema(schema: Schema, stream: Buffer): Buffer {
  return Buffer.concat([schemaBytes(schema), stream.subarray(PREFIX_BYTES + stream.readInt32LE(4))]);
}

/** The batches that a run of messages holds. */
export async function* readMessages(
  messages: AsyncIterable<IpcMessage>,
): AsyncIterable<{ schema: Schema; batch: RecordBatch }> {
  let schema: Schema | undefined;
  let earlier: Buffer[] = [];
  for await (const message of messages) {
    if (message.header.length === 0) continue;
    const kind = Message.decode(message.header);
    if (kind.isSchema()) earlier = [schemaBytes(byPosition((schema = schemaIn(framed(message)))))];
    else if (kind.isDictionaryBatch()) earlier.push(framed(message));
    else
      for (const batch of readStream(new Uint8Array(Buffer.concat([...earlier, framed(message)]))))
        yield { schema: schema ?? batch.schema, batch };
  }
}
