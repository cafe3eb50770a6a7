/** Prometheus metrics. Labels are the config's own names and fixed words, so their number is bounded. */
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { stateOf, type Engine } from '../../engine/index.js';

type Sample = readonly [labels: Record<string, string>, value: number];

export function watchMetrics(engine: Engine): Registry {
  const registers = [new Registry()] as const;
  const named = (
    name: string,
    help: string,
    labelNames: string[],
  ): { name: string; help: string; labelNames: string[]; registers: Registry[] } => ({
    name: `nirv_${name}`,
    help,
    labelNames,
    registers: [...registers],
  });
  const sampled = (
    Kind: typeof Gauge | typeof Counter,
    name: string,
    help: string,
    labels: string[],
    read: () => number | Sample[],
  ): void => {
    const metric: Pick<Counter, 'reset' | 'inc'> = new Kind({
      ...named(name, help, labels),
      collect() {
        const found = read();
        metric.reset();
        for (const [which, value] of typeof found === 'number' ? [[{}, found] as const] : found)
          metric.inc(which, value);
      },
    });
  };

  const queries = new Counter(named('queries_total', 'Statements that have ended.', ['protocol', 'state']));
  const errors = new Counter(
    named('query_errors_total', "Statements that have failed, by their SQLSTATE's class.", ['class']),
  );
  const seconds = new Histogram({
    ...named('query_duration_seconds', 'From the start of a statement to its last row.', ['protocol']),
    buckets: [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 300],
  });
  const rows = new Counter(named('source_rows_total', 'Rows that each source has sent.', ['source']));
  const bytes = new Counter(named('source_bytes_total', 'Bytes that each source has sent.', ['source']));
  engine.activity.watch((record) => {
    const protocol = record.client?.peer.protocol ?? 'local';
    queries.inc({ protocol, state: stateOf(record) });
    seconds.observe({ protocol }, (record.milliseconds ?? 0) / 1000);
    if (record.error) errors.inc({ class: record.error.code.slice(0, 2) });
    for (const { source, counts } of record.trace.reads.filter((read) =>
      Object.hasOwn(engine.config.connectors, read.source),
    )) {
      rows.inc({ source }, counts.rows);
      bytes.inc({ source }, counts.bytes);
    }
  });

  sampled(
    Gauge,
    'queries_running',
    'Statements that have begun and not ended.',
    [],
    () => engine.activity.running.size,
  );
  sampled(
    Gauge,
    'queue_length',
    'Statements that wait for max_concurrent_queries.',
    [],
    () => engine.load().queued,
  );
  sampled(Gauge, 'sessions', 'Open sessions.', [], () => engine.load().sessions);
  sampled(
    Gauge,
    'pool_connections',
    'Connections to each source, and the statements that wait for one.',
    ['source', 'state'],
    () =>
      engine
        .load()
        .sources.flatMap(({ name: source, pool }) =>
          Object.entries(pool ?? {}).map(([state, value]): Sample => [{ source, state }, value as number]),
        ),
  );
  sampled(Gauge, 'replica_up', 'Whether a server of a source is taken to be up.', ['source', 'replica'], () =>
    engine
      .load()
      .sources.flatMap(({ name: source, replicas = [] }) =>
        replicas.map(({ label, isUp }): Sample => [{ source, replica: label }, Number(isUp !== false)]),
      ),
  );
  sampled(
    Counter,
    'cache_hits_total',
    'Results that came from the cache, since the last reload.',
    [],
    () => engine.load().cache.hits,
  );
  sampled(
    Counter,
    'cache_misses_total',
    'Results that the cache could have held and did not, since the last reload.',
    [],
    () => engine.load().cache.misses,
  );
  sampled(Gauge, 'cache_bytes', 'The size of the cached results.', [], () => engine.load().cache.bytes);
  sampled(Gauge, 'resident_memory_bytes', "The process's resident size, DuckDB's included.", [], () =>
    process.memoryUsage.rss(),
  );
  sampled(Gauge, 'heap_used_bytes', "JavaScript's share of that.", [], () => process.memoryUsage().heapUsed);
  return registers[0];
}
