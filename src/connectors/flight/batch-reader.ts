/** The messages of one Flight stream, as columns. */
import {
  Data,
  Message,
  Vector,
  type DataType,
  type Field,
  type LargeList,
  type List,
  type Schema,
  type Struct,
} from 'apache-arrow';
import type { FieldNode, RecordBatch } from 'apache-arrow/ipc/metadata/message';
import { CompressedVectorLoader } from 'apache-arrow/visitor/vectorloader';
import type { IpcMessage } from '../../sql/arrow/ipc.js';
import { present } from '../../sql/errors.js';
import { buffersOf } from './decompress.js';
import { isListView, isRunEndEncoded, parseSchema } from './schema.js';

export interface ForeignBatch {
  readonly rows: number;
  readonly fields: readonly Field<DataType>[];
  readonly columns: readonly Data[];
}

/** Also loads the layouts that `parseSchema` has stand-ins for. */
class Loader extends CompressedVectorLoader {
  override visitList<T extends List>(type: T, node?: FieldNode): Data<T> {
    return isListView(type) ? this.listView(type, Int32Array) : super.visitList(type, node);
  }

  override visitLargeList<T extends LargeList>(type: T, node?: FieldNode): Data<T> {
    return isListView(type) ? this.listView(type, BigInt64Array) : super.visitLargeList(type, node);
  }

  override visitStruct<T extends Struct>(type: T, node?: FieldNode): Data<T> {
    if (!isRunEndEncoded(type)) return super.visitStruct(type, node);
    return new Data(type, 0, this.nextFieldNode().length, 0, {}, this.visitMany(type.children));
  }

  /** The lists' sizes go where another layout has its values. */
  private listView<T extends List | LargeList>(
    type: T,
    Numbers: typeof Int32Array | typeof BigInt64Array,
  ): Data<T> {
    const { length, nullCount } = this.nextFieldNode();
    const validity = this.readNullBitmap(type, nullCount);
    const [offsets, sizes] = [this.readData(type), this.readData(type)].map(
      ({ buffer, byteOffset }) => new Numbers(buffer as ArrayBuffer, byteOffset, length),
    );
    return new Data(
      type,
      0,
      length,
      nullCount,
      [offsets, sizes, validity] as never,
      this.visitMany(type.children),
    );
  }
}

export class BatchReader {
  private schema?: Schema;
  private readonly dictionaries = new Map<number, Vector>();

  /** Undefined for a message that holds no rows. */
  async read({ header, body }: IpcMessage): Promise<ForeignBatch | undefined> {
    if (header.length === 0) return undefined;
    const message = Message.decode(header);
    if (message.isSchema()) this.schema = parseSchema(header);
    const { schema, dictionaries } = this;
    if (!schema) throw new Error('it comes before the schema');
    const load = async (batch: RecordBatch, layouts: DataType[]): Promise<Data[]> => {
      const { nodes, buffers, variadicBufferCounts: counts } = batch;
      const parts = await buffersOf(batch, body);
      return new Loader(parts, nodes, buffers, dictionaries, schema.metadataVersion, counts).visitMany(
        layouts,
      );
    };
    if (message.isDictionaryBatch()) {
      const { id, isDelta, data } = message.header();
      const earlier = isDelta ? (dictionaries.get(id)?.data ?? []) : [];
      dictionaries.set(
        id,
        new Vector([...earlier, ...(await load(data, [present(schema.dictionaries.get(id))]))]),
      );
    }
    if (!message.isRecordBatch()) return undefined;
    const [batch, fields] = [message.header(), schema.fields as Field<DataType>[]];
    if (batch.length === 0) return undefined;
    return {
      rows: batch.length,
      fields,
      columns: await load(
        batch,
        fields.map(({ type }) => type),
      ),
    };
  }
}
