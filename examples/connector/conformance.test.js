import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, describe, it } from 'node:test';
import { describeConnector } from 'nirv/testing';
import ledgers from './index.js';

const folder = await mkdtemp(join(tmpdir(), 'ledgers-'));
after(() => rm(folder, { recursive: true }));

describeConnector(
  'ledgers',
  { describe, it },
  {
    createTable: (name, columns, rows) =>
      writeFile(
        join(folder, `${name}.ledger`),
        [columns, ...rows].map((line) => JSON.stringify(line)).join('\n'),
      ),
    open: () => ledgers({ name: 'ledgers', parameters: { folder }, baseDirectory: folder }),
  },
);
