import type { ExplainStmt, SelectStmt } from 'libpg-query';
import { unsupported } from '../../sql/errors.js';
import type { Plan } from '../../sql/plan/nodes.js';
import { parseBoolean } from '../../sql/types/kinds/bool.js';
import { expectedReads } from '../dispatcher/expected-keys.js';
import { requestFor } from '../dispatcher/fragment-reader.js';
import type { Result } from '../interface.js';
import { bodyOf } from '../parser/statement.js';
import { counted, explain, linesOf, type DescribeFragment } from '../planner/explain.js';
import type { StatementContext } from './context.js';
import { bindSelect, planSelect, runPlan } from './query.js';
import { finished, textColumns } from './results.js';
import { routeToCluster } from './route-to-cluster.js';
import { statementType } from './statement-type.js';

const EXPLAIN_COLUMNS = textColumns('QUERY PLAN');

/** These choose among figures that PostgreSQL's plans have, and change nothing here. */
const HARMLESS_OPTIONS = ['verbose', 'costs', 'timing', 'summary', 'buffers'];

function explainedSelect({ query }: ExplainStmt): SelectStmt {
  const select = bodyOf(query, 'SelectStmt');
  if (select) return select;
  throw unsupported('EXPLAIN of anything but a query');
}

function optionsOf({ options = [] }: ExplainStmt): Record<'analyze' | 'rules' | 'asJson', boolean> {
  const found = { analyze: false, rules: false, asJson: false };
  for (const { defname = '', arg } of options.flatMap((option) => bodyOf(option, 'DefElem') ?? [])) {
    const value = bodyOf(arg, 'String')?.sval ?? (arg ? String(bodyOf(arg, 'Integer')?.ival ?? 0) : 'on');
    if (defname === 'analyze' || defname === 'rules') found[defname] = parseBoolean(value) ?? false;
    // A tool that asks for JSON expects PostgreSQL's own, so this format has another name.
    else if (defname === 'format' && /^(text|nirv_json)$/i.test(value))
      found.asJson = value.toLowerCase() !== 'text';
    else if (!HARMLESS_OPTIONS.includes(defname))
      throw unsupported(
        `the EXPLAIN option ${defname.toUpperCase()}${defname === 'format' ? ` ${value.toUpperCase()}` : ''}`,
      );
  }
  return found;
}

/** For EXPLAIN (RULES): each plan under its title, unless it looks the same as the one before. */
function ruleLines(steps: readonly (readonly [string, Plan])[], { services }: StatementContext): string[] {
  const describe: DescribeFragment = ({ plan, connector }) => ({
    title: requestFor(plan, services.sources.get(connector)).description,
    source: connector,
    notes: [],
  });
  const drawn = steps.map(([title, plan]) => ({ title, lines: linesOf(explain(plan, describe)) }));
  const changed = drawn.filter(({ lines }, index) => lines.join('\n') !== drawn[index - 1]?.lines.join('\n'));
  return [
    ...changed.flatMap(({ title, lines }) => [`${title}:`, ...lines.map((line) => `  ${line}`)]),
    'Final plan:',
  ];
}

async function runExplain(node: ExplainStmt, context: StatementContext): Promise<Result> {
  const { analyze, rules, asJson } = optionsOf(node);
  const started = performance.now();
  const { plan: bound, note } = await routeToCluster(
    await bindSelect(explainedSelect(node), context),
    context,
  );
  const steps: [title: string, Plan][] = [['As bound', bound]];
  const plan = planSelect(bound, context, (rule, result) => steps.push([`After ${rule}`, result]));
  const planned = performance.now();
  const { batches, reader } = runPlan(plan, context);
  let rows = 0;
  if (analyze) for await (const batch of batches) rows += batch.numRows;
  // Under a row filter the sources' counts are left out, as they may include hidden rows.
  const hides = context.trace.restricted.size > 0;
  const usage = [...(hides ? [] : reader.usage)]
    .filter(([, counts]) => Object.keys(counts).length > 0)
    .map(
      ([name, counts]) =>
        `${name}: ${Object.entries(counts)
          .map(([what, count]) => `${count} ${what}`)
          .join(', ')}`,
    );
  const summary = [
    ...usage,
    ...(hides ? ['What each source sent is not shown, as a table has a row filter or a mask'] : []),
    `Planning: ${(planned - started).toFixed(1)} ms`,
    `Execution: ${counted(rows, 'row')}, ${(performance.now() - planned).toFixed(1)} ms`,
  ];

  const { sources } = context.services;
  const expected = analyze && !hides ? undefined : expectedReads(plan, (name) => sources.get(name).connector);
  const root = explain(plan.remainder, (fragment) => {
    const [report, read] = [hides ? undefined : reader.reports.get(fragment.id), expected?.get(fragment)];
    const description =
      report?.description ||
      requestFor(read?.plan ?? fragment.plan, sources.get(fragment.connector)).description;
    // A list of keys would fill the screen with placeholders.
    const title = `${description.replace(/\?(, \?){3,}/g, '?, …')}${read?.note ? `   ${read.note}` : ''}`;
    const sent = report && {
      rows: report.rows,
      bytes: report.bytes,
      milliseconds: report.milliseconds,
      reads: report.reads,
    };
    return { title, source: fragment.connector, notes: report?.notes ?? [], sent };
  });
  const [before, after] = [
    [...(note === undefined ? [] : [note]), ...(rules ? ruleLines(steps, context) : [])],
    analyze ? summary : [],
  ];
  const lines = asJson
    ? [JSON.stringify({ plan: root, notes: [...before, ...after] })]
    : [...before, ...linesOf(root), ...after];
  return finished(
    'EXPLAIN',
    EXPLAIN_COLUMNS,
    lines.map((line) => [line]),
  );
}

export const EXPLAIN = statementType('ExplainStmt', {
  kind: 'utility',
  describe: (node, { runner, statement, given, signal }) =>
    runner.describing(statement, given, signal, (context) =>
      bindSelect(explainedSelect(node), context).then(() => EXPLAIN_COLUMNS),
    ),
  run: (node, { runner, statement, options }) =>
    runner.planning(statement, options, (context) => runExplain(node, context)),
});
