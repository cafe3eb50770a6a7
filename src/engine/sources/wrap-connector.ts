/** Builds a connector that passes every ability on to others, through hooks that decide where and when each call runs. */
import type {
  Batches,
  CallContext,
  Connector,
  ReadContext,
  Reading,
  WireRows,
} from '../../connectors/contract.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import { outputColumns } from '../../sql/plan/plan.js';
import type { Field } from '../../sql/types/sql-type.js';

export type Read<Rows> = (connector: Connector, context: ReadContext) => Rows;

export interface Hooks {
  /** The connector that answers what needs no trip to the source, such as an offer. */
  readonly planner: () => Connector;
  /** Makes one call at the source. */
  readonly call: <T>(ask: (connector: Connector) => Promise<T>, context: CallContext) => Promise<T>;
  readonly read: (read: Read<Batches>, context: ReadContext, fields: readonly Field[]) => Batches;
  /** Without it, rows are never relayed. */
  readonly relay?: (read: Read<AsyncIterable<WireRows>>, context: ReadContext) => AsyncIterable<WireRows>;
}

/** Every key must be given, so an ability that is added to `Connector` does not compile until it is passed on below. */
type Abilities = { readonly [Key in keyof Required<Connector>]: Connector[Key] };

function serversDiffer(): never {
  throw new NirvError(SqlState.sourceError, 'the servers of one source differ in what they can run', {
    hint: 'Give them the same version, encoding and collation.',
  });
}

export function wrapConnector({ planner, call, read, relay }: Hooks): Abilities {
  const first = planner();
  return {
    tableOptions: first.tableOptions,
    keysPerRead: first.keysPerRead,
    writer: first.writer,
    functions: first.functions,
    inPlace: first.inPlace?.bind(first),
    confirmUnchanged: first.confirmUnchanged?.bind(first),
    explainFailure: first.explainFailure?.bind(first),
    poolFigures: first.poolFigures?.bind(first),
    reserve: first.reserve?.bind(first),
    close: first.close?.bind(first),
    check: first.check?.bind(first),
    reach: (path, context) => call(async (each) => each.reach?.(path, context), context),
    listTables: (context) => call((each) => each.listTables(context), context),
    describe: (request, context, previous) =>
      call((each) => each.describe(request, context, previous), context),
    scan: (table, columns, context) => read((each, own) => each.scan(table, columns, own), context, columns),
    offer(plan) {
      const asked = planner();
      const offer = asked.offer?.(plan) ?? { answer: 'no', reason: 'it only scans' };
      if (offer.answer === 'no') return offer;
      const at = (each: Connector): Reading => {
        const own = each === asked ? offer : each.offer?.(plan);
        return own?.answer === offer.answer ? own : serversDiffer();
      };
      const relayed: Read<AsyncIterable<WireRows>> = (each, own) => (at(each).relay ?? serversDiffer())(own);
      return {
        ...offer,
        read: (context) => read((each, own) => at(each).read(own), context, outputColumns(plan)),
        relay: offer.relay && relay && ((context) => relay(relayed, context)),
      };
    },
    // A cached plan checks its tables by object ids, which a logical replica does not share. So no plan is kept.
    template: undefined,
  };
}
