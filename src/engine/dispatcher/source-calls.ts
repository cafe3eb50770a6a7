/**
 * Calls the functions that a connector computes, such as a language model's. They are slow and cost money, and DuckDB
 * cannot wait for them. So each plan node with such calls is first run as a trial, to learn which arguments its rows
 * really reach. Those arguments are sent to the connector, and the real run looks the answers up.
 */
import type { ReadContext, SourceFunction } from '../../connectors/contract.js';
import { addLookup, removeLookup } from '../../sql/dialects/duckdb/callbacks.js';
import { NirvError, present, SqlState, unsupported } from '../../sql/errors.js';
import { newColumn } from '../../sql/plan/expression.js';
import { identityOf } from '../../sql/plan/identity.js';
import type { Expression, ExpressionOf, Plan, PlanOf } from '../../sql/plan/nodes.js';
import { ONE_ROW, outputColumns } from '../../sql/plan/plan.js';
import { expressionsOf, inputsOf, subqueriesIn } from '../../sql/plan/traverse.js';
import { formatValue } from '../../sql/values/text.js';
import type { Value } from '../../sql/values/value.js';
import type { LocalExecutor } from '../executor/local-executor.js';
import { outerCtes, standsAlone, withDefinitions } from '../planner/context.js';
import { sourceCallsIn } from '../planner/rules/isolate-source-calls.js';

type Call = ExpressionOf<'call'>;

/** One call in the query's text. */
interface Site {
  readonly lookup: number;
  /** The arguments that the trial run has reached. Set only during that run. */
  wanted?: Map<string, readonly Value[]>;
}

export class SourceCalls {
  private readonly sites = new Map<string, Site>();
  /** The connectors' answers, keyed by function and arguments. */
  private readonly answers = new Map<string, Value>();
  private trying = false;

  constructor(
    private readonly provider: (call: Call) => {
      readonly function: SourceFunction;
      readonly context: ReadContext;
    },
  ) {}

  /** The number by which DuckDB asks for this call's answers. */
  lookupFor(call: Call): number {
    return this.site(call).lookup;
  }

  /** Makes every call in the plan, from its leaves up. */
  async answer(
    node: Plan,
    executor: LocalExecutor,
    signal: AbortSignal,
    shared: readonly PlanOf<'with'>[] = [],
  ): Promise<void> {
    const expressions = expressionsOf(node);
    for (const child of [...inputsOf(node), ...expressions.flatMap(subqueriesIn)]) {
      await this.answer(
        child,
        executor,
        signal,
        node.kind === 'with' && child === node.input ? [...shared, node] : shared,
      );
    }
    const calling = expressions.filter((each) => sourceCallsIn(each).length > 0);
    if (calling.length === 0) return;

    const [input = ONE_ROW, other] = inputsOf(node);
    const whole = (plan: Plan): Plan => withDefinitions(plan, shared);
    if (other || !standsAlone(whole(node))) {
      const name = calling.flatMap(sourceCallsIn)[0]?.function.name ?? '';
      throw unsupported(`${name} in an outer join's condition, a correlated subquery or a recursive query`);
    }
    // The trial and the real run must read the very same rows, so a node's input is computed once and kept.
    if (outerCtes(node).length > 0)
      for (const { definition } of shared) await executor.pin(definition, signal, whole(definition));
    if (outputColumns(input).length > 0) await executor.pin(input, signal, whole(input));
    for (const expression of calling) {
      const trial = whole({
        kind: 'project',
        input,
        items: [{ column: newColumn('trial', expression.type), expression }],
      });
      for (const call of sourceCallsIn(expression))
        await this.send(call, await this.gather(call, () => executor.execute(trial, signal)));
    }
  }

  close(): void {
    for (const { lookup } of this.sites.values()) removeLookup(lookup);
  }

  private site(call: Call): Site {
    const known = this.sites.get(identityOf(call));
    if (known) return known;
    const site: Site = { lookup: addLookup((args) => this.lookUp(call, site, args)) };
    this.sites.set(identityOf(call), site);
    return site;
  }

  private lookUp(call: Call, site: Site, args: readonly Value[]): Value {
    const texts = args.map((value, index) =>
      value === null ? null : formatValue(value, present<Expression>(call.args[index]).type),
    );
    const key = JSON.stringify([call.function.signature, ...texts]);
    const answer = texts.includes(null) ? null : this.answers.get(key);
    if (answer !== undefined) return answer;
    site.wanted?.set(key, args);
    if (this.trying) return null;
    throw unsupported(`${call.function.name} with arguments that change from one run to the next`);
  }

  private async gather(
    call: Call,
    tryOut: () => Promise<void>,
  ): Promise<ReadonlyMap<string, readonly Value[]>> {
    const site = this.site(call);
    const wanted = (site.wanted = new Map<string, readonly Value[]>());
    this.trying = true;
    try {
      await tryOut();
      return wanted;
    } finally {
      [site.wanted, this.trying] = [undefined, false];
    }
  }

  private async send(call: Call, wanted: ReadonlyMap<string, readonly Value[]>): Promise<void> {
    if (wanted.size === 0) return;
    const { function: definition, context } = this.provider(call);
    const results = await definition.call([...wanted.values()], context);
    if (results.length !== wanted.size)
      throw new NirvError(
        SqlState.sourceError,
        `${definition.name} gave ${results.length} results for ${wanted.size} inputs`,
      );
    [...wanted.keys()].forEach((key, index) => this.answers.set(key, results[index] ?? null));
  }
}
