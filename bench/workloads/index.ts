import { coldStart } from './cold-start.js';
import { copyBetween } from './copy-between.js';
import { csvMemory } from './csv-memory.js';
import { flightResult } from './flight-result.js';
import { fullJoin } from './full-join.js';
import { joinedResult } from './joined-result.js';
import { keyJoin } from './key-join.js';
import { largeCsv } from './large-csv.js';
import { mixedLoad } from './mixed-load.js';
import { planning } from './planning.js';
import { pointLookups } from './point-lookups.js';
import { postgresIntoJoin } from './postgres-into-join.js';
import { singleSource } from './single-source.js';
import { slowClient } from './slow-client.js';
import { spilling } from './spilling.js';
import { tpch, tpchOverLink } from './tpch.js';

export const WORKLOADS = [
  tpch,
  tpchOverLink,
  keyJoin,
  fullJoin,
  postgresIntoJoin,
  singleSource,
  joinedResult,
  flightResult,
  copyBetween,
  pointLookups,
  slowClient,
  spilling,
  mixedLoad,
  coldStart,
  largeCsv,
  csvMemory,
  planning,
];
