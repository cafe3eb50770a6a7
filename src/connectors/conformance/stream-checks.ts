import assert from 'node:assert/strict';
import type { Batches, Reservation } from '../contract.js';
import { asHeld, fixture, valuesOf } from './fixture.js';
import { assertSameRows, readContext } from './reading.js';
import type { Subject } from './subject.js';
import type { Check, Trial } from './trial.js';

/** About 8 MB: more than the buffers between a source and its reader hold. */
const LONG = fixture(
  'conformance_long',
  { s: 'text' },
  Array.from({ length: 50_000 }, (_, n) => [n % 11 === 5 ? null : `row ${n} ${'ab'.repeat(n % 160)}é`]),
);

async function countRows(batches: Batches): Promise<number> {
  let count = 0;
  for await (const batch of batches) count += batch.numRows;
  return count;
}

async function assertComplete(trial: Trial): Promise<void> {
  assert.equal(await countRows(trial.scan()), trial.expected.rows.length);
}

async function leaveEarly(batches: Batches): Promise<void> {
  for await (const batch of batches) if (batch.numRows > 0) break;
}

/** Aborts at the moment that `when` chooses, and expects the signal's own reason. */
async function assertAborts(trial: Trial, when: 'before' | 'at once' | 'during'): Promise<void> {
  const controller = new AbortController();
  const reason = new Error(`aborted ${when}`);
  const read = async (): Promise<void> => {
    for await (const batch of trial.scan({ signal: controller.signal }))
      if (batch.numRows > 0) controller.abort(reason);
  };
  if (when === 'before') controller.abort(reason);
  const reading = read();
  if (when === 'at once') controller.abort(reason);
  await assert.rejects(
    reading,
    (error) => error === reason,
    `a read aborted ${when} must throw the signal's reason`,
  );
}

async function reserved(trial: Trial, use: (reservation: Reservation) => Promise<unknown>): Promise<void> {
  const reservation = await trial.connector.reserve?.({ snapshot: true }, readContext());
  assert.ok(reservation, 'insertRows is only for a connector that has reserve');
  try {
    await use(reservation);
  } finally {
    await reservation.release();
  }
}

async function together(count: number, task: () => Promise<unknown>): Promise<void> {
  await Promise.all(Array.from({ length: count }, task));
}

function survives(title: string, interrupt: (trial: Trial) => Promise<void>): Check {
  return {
    title: `${title}, and stays usable`,
    fixture: LONG,
    async run(trial) {
      for (let round = 0; round < trial.beyondPool; round++) await interrupt(trial);
      await trial.assertRows();
    },
  };
}

const ALWAYS: readonly Check[] = [
  {
    title: 'streams a long table in several batches',
    fixture: LONG,
    async run(trial) {
      await trial.assertTable();
      for await (const { numRows } of trial.scan())
        assert.ok(numRows < LONG.rows.length, 'one batch held every row');
    },
  },
  survives('lets a reader leave early', (trial) => leaveEarly(trial.scan())),
  survives('refuses a read that is already aborted', (trial) => assertAborts(trial, 'before')),
  survives('stops a read aborted as it starts', (trial) => assertAborts(trial, 'at once')),
  survives('stops a read aborted after its first batch', (trial) => assertAborts(trial, 'during')),
  {
    title: 'serves more reads at once than it has connections',
    fixture: LONG,
    run: (trial) => together(trial.beyondPool, () => assertComplete(trial)),
  },
];

const SNAPSHOT = fixture('conformance_snapshot', { s: 'text' }, [['before'], ['during']]);

const RESERVING: readonly Check[] = [
  {
    title: 'shows all reads of a reservation one snapshot',
    fixture: { ...SNAPSHOT, rows: SNAPSHOT.rows.slice(0, 1) },
    async run(trial) {
      await reserved(trial, async (reservation) => {
        await trial.assertRows({ reservation });
        await trial.subject.insertRows?.(SNAPSHOT.name, SNAPSHOT.fields, valuesOf(SNAPSHOT).slice(1));
        await together(trial.beyondPool, () => trial.assertRows({ reservation }));
      });
      const { rows } = asHeld(trial.subject, SNAPSHOT);
      await together(trial.beyondPool, async () => assertSameRows(await trial.read(), rows));
    },
  },
  {
    title: 'serves more reservations at once than it has connections',
    fixture: fixture('conformance_reserved', { s: 'text' }, [['one'], ['two']]),
    async run(trial) {
      await together(trial.beyondPool, () =>
        reserved(trial, (reservation) => together(2, () => trial.assertRows({ reservation }))),
      );
    },
  },
  survives('releases a reservation whose read left early', (trial) =>
    reserved(trial, (reservation) => leaveEarly(trial.scan({ reservation }))),
  ),
];

const NOT_RESERVING: Check = {
  title: 'has no snapshots to check',
  fixture: SNAPSHOT,
  run({ connector }) {
    assert.ok(
      !connector.reserve,
      'the connector has reserve: give the suite insertRows to check its snapshots',
    );
    return Promise.resolve();
  },
};

export function streamChecks(subject: Subject): Check[] {
  return [...ALWAYS, ...(subject.insertRows ? RESERVING : [NOT_RESERVING])];
}
