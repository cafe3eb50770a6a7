/** A server's Arrow schema, with the layouts that Arrow's JavaScript library cannot parse. */
import { DataType, Message, type Field, type Schema } from 'apache-arrow';
import type { Field as StoredField } from 'apache-arrow/fb/field';
import { Message as StoredMessage } from 'apache-arrow/fb/message';
import { Schema as StoredSchema } from 'apache-arrow/fb/schema';
import { Type } from 'apache-arrow/fb/type';
import { ByteBuffer } from 'flatbuffers';
import { present } from '../../sql/errors.js';

/** Each is parsed as a layout that has the same children. */
const STAND_INS = new Map([
  [Type.ListView, Type.List],
  [Type.LargeListView, Type.LargeList],
  [Type.RunEndEncoded, Type.Struct_],
]);
/** Where a field's table of offsets says which type it has. */
const TYPE_SLOT = 8;

const standIns = new WeakSet<DataType>();

export const isListView = (layout: DataType): boolean => standIns.has(layout) && !DataType.isStruct(layout);
export const isRunEndEncoded = (layout: DataType): boolean =>
  standIns.has(layout) && DataType.isStruct(layout);

/** Puts stand-ins into the stored field, and gives what marks them in the field that is parsed from it. */
function replaceLayouts(stored: StoredField, bytes: ByteBuffer): (parsed: Field<DataType>) => void {
  const standIn = STAND_INS.get(stored.typeType());
  if (standIn) bytes.writeUint8(stored.bb_pos + bytes.__offset(stored.bb_pos, TYPE_SLOT), standIn);
  const children = Array.from({ length: stored.childrenLength() }, (_, index) =>
    replaceLayouts(present(stored.children(index)), bytes),
  );
  return ({ type }) => {
    const layout = DataType.isDictionary(type) ? (type.dictionary as DataType) : type;
    if (standIn) standIns.add(layout);
    children.forEach((mark, index) => mark(present(layout.children[index]) as Field<DataType>));
  };
}

/** From the header of a schema message. */
export function parseSchema(header: Uint8Array): Schema {
  const bytes = new ByteBuffer(Uint8Array.from(header));
  const stored = StoredMessage.getRootAsMessage(bytes).header(new StoredSchema()) as StoredSchema;
  const marks = Array.from({ length: stored.fieldsLength() }, (_, index) =>
    replaceLayouts(present(stored.fields(index)), bytes),
  );
  const schema = Message.decode(bytes.bytes()).header() as Schema;
  marks.forEach((mark, index) => mark(present(schema.fields[index]) as Field<DataType>));
  return schema;
}

/** From a message with its length before it, and before that a marker that older servers leave out. */
export function parseFramedSchema(framed: Uint8Array): Schema {
  return parseSchema(framed.subarray(framed.subarray(0, 4).every((byte) => byte === 0xff) ? 8 : 4));
}
