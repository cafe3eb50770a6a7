import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { ordersReport, writeOrders } from '../data/orders-csv.js';
import { markdownTable } from '../report/tables.js';
import { times, within, type Workload } from '../workload.js';

const PROBE = fileURLToPath(new URL('../peak-memory.ts', import.meta.url));

export const csvMemory: Workload = {
  name: 'csv-memory',
  title: 'Peak memory of a first query on a CSV file',

  async run(stage) {
    const directory = await stage.directory();
    const path = join(directory, 'orders.csv');
    const peak = async (megabytes: number, encoding: string): Promise<number> => {
      const answer = await writeOrders(path, megabytes, encoding);
      const args = [...process.execArgv, PROBE, directory, ordersReport('files.orders')];
      const { rows, peakMegabytes } = JSON.parse((await promisify(execFile)(process.execPath, args)).stdout);
      assert.deepEqual(rows, answer);
      await rm(path);
      return peakMegabytes;
    };
    const [rows, ratios] = [[], []];
    for (const encoding of ['utf8', 'utf16le', 'windows-1252']) {
      const [small, large] = [await peak(50, encoding), await peak(500, encoding)];
      rows.push([encoding, `${small} MB`, `${large} MB`, times(large / small)]);
      ratios.push(large / small);
    }
    return {
      table: markdownTable(['encoding', '50 MB file', '500 MB file', 'ratio'], rows),
      findings: [within('Peak memory on a CSV file 10× as large, worst encoding', Math.max(...ratios), 1.3)],
    };
  },
};
