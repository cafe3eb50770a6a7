/** A plan as a tree that grows to the right. Rows flow from the sources at its tips to the result at its root. */
import type { JSX } from 'preact';
import type { Step } from '../src/engine/planner/explain.js';
import { counted, duration, size } from './format.js';

const stepsOf = (step: Step): Step[] => [step, ...step.inputs.flatMap(stepsOf)];

/** A run of local steps with one input each shares a box. */
function Branch({
  step,
  slowest,
  mostBytes,
}: {
  step: Step;
  slowest?: Step;
  mostBytes: number;
}): JSX.Element {
  const chain = [step];
  for (let last = step; last.inputs.length === 1 && last.inputs[0] && last.inputs[0].source === undefined;)
    chain.push((last = last.inputs[0]));
  const [{ source, sent }, inputs] = [step, chain.at(-1)?.inputs ?? []];
  return (
    <li>
      <div
        class={`edge ${sent ? 'measured' : ''}`}
        style={{ '--thickness': `${sent ? 2 + 8 * Math.sqrt(sent.bytes / mostBytes) : 2}px` }}
      >
        {sent && (
          <>
            <span>{counted(sent.rows, 'row')}</span>
            <span>
              {size(sent.bytes)} · {duration(sent.milliseconds)}
              {sent.reads > 1 && ` · ${counted(sent.reads, 'read')}`}
            </span>
          </>
        )}
      </div>
      <div class={`step ${source === undefined ? 'local' : 'remote'} ${step === slowest ? 'slowest' : ''}`}>
        <h3>
          {source ?? 'nirv'}
          {step === slowest && <small class="warm">slowest read</small>}
          {step.isInPlace && <small>read in place</small>}
        </h3>
        {chain.map(({ title, notes }) => (
          <>
            <code tabIndex={title.length > 300 ? 0 : undefined}>{title}</code>
            {notes.map((note) => (
              <p>{note}</p>
            ))}
          </>
        ))}
      </div>
      {inputs.length > 0 && (
        <ul>
          {inputs.map((input) => (
            <Branch step={input} {...{ slowest, mostBytes }} />
          ))}
        </ul>
      )}
    </li>
  );
}

export function Plan({ json }: { json: string }): JSX.Element {
  const { plan, notes } = JSON.parse(json) as { plan: Step; notes: string[] };
  const reads = stepsOf(plan)
    .filter(({ sent }) => sent)
    .toSorted((a, b) => (b.sent?.milliseconds ?? 0) - (a.sent?.milliseconds ?? 0));
  return (
    <>
      <div class="bar result" role="status">
        {notes.join(' · ') || 'Not run. Analyze adds rows, bytes and times.'}
      </div>
      <div class="plan" role="figure" aria-label="Plan" tabIndex={0}>
        <ul>
          <Branch
            step={plan}
            slowest={reads.length > 1 ? reads[0] : undefined}
            mostBytes={Math.max(1, ...reads.map(({ sent }) => sent?.bytes ?? 0))}
          />
        </ul>
      </div>
    </>
  );
}
