import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { ordersReport, writeOrders } from '../orders-csv.js';
import { markdownTable, verdict } from '../report.js';
import type { Survey } from '../workload.js';

const PROBE = fileURLToPath(new URL('../peak-memory.ts', import.meta.url));
const TARGET = 1.3;

export const csvMemory: Survey = {
  name: 'csv-memory',
  title: 'Peak memory of a first query on a CSV file',

  async survey(stage) {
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
    const rows = [];
    for (const encoding of ['utf8', 'utf16le', 'windows-1252']) {
      const [small, large] = [await peak(50, encoding), await peak(500, encoding)];
      rows.push([
        encoding,
        `${small} MB`,
        `${large} MB`,
        `${(large / small).toFixed(2)}×`,
        verdict(large / small, TARGET),
      ]);
    }
    return markdownTable(['encoding', '50 MB file', '500 MB file', 'ratio', 'target'], rows);
  },
};
