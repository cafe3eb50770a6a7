/** `peak-memory.ts DIRECTORY SQL` runs one query on files, in a process of its own so that its peak is the query's. */
import { openEngine, query } from '../test/support/engine.js';

const [directory, sql] = process.argv.slice(2);
const engine = await openEngine({ files: { connector_type: 'File', parameters: { base_path: directory } } });
const { rows } = await query(engine, sql);
await engine.close();
console.log(JSON.stringify({ rows, peakMegabytes: Math.round(process.resourceUsage().maxRSS / 1024) }));
