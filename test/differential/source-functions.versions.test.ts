/** Every function, cast and comparison, pushed to the PostgreSQL that `POSTGRES_VERSION` and `POSTGRES_STANDBY` choose. */
import { afterAll, beforeAll } from 'vitest';
import { POSTGRES_VERSION } from '../support/postgres-server.js';
import { createDatabase } from '../support/shared-postgres.js';
import { Bench } from './functions/bench.js';
import { describeEntries } from './functions/describe-entries.js';
import { CASTS, COMPARISONS, FUNCTIONS } from './functions/entries.js';

let bench;

beforeAll(async () => {
  bench = await Bench.open(['postgres'], { createDatabase });
});

afterAll(() => bench?.close());

/** What docs/connectors/postgres.md says of servers before 17. */
const OF_OLDER_SERVERS = [
  // They are not given what they lack.
  /^(bit_xor|factorial|exp|power|make_timestamp(tz)?|width_bucket|age)\(.*: its postgres form was never reached$/,
  /^extract\(text, (time|interval)\): its postgres form was never reached$/,
  // They raise an error for some infinities, and for numbers that are spelt in the newer ways.
  /'[^']*(infinity|nan|0x1F|1_000)[^']*'.*: expected .*, got error 22/i,
  /^"json_build_object"\(text«null».*: expected error 22004 .*, got error 22023/,
];
/** Later ones check a unit and a zone even for an infinite time. */
const OF_NEWER_SERVERS = [/^"date_trunc".*infinity'».*, got error 22023/];

const major = parseInt(POSTGRES_VERSION);
const known = major < 17 ? OF_OLDER_SERVERS : major > 17 ? OF_NEWER_SERVERS : [];
const isExpected = (text) => known.some((each) => each.test(text));

describeEntries(() => bench, [...FUNCTIONS, ...CASTS, ...COMPARISONS], ['postgres'], isExpected);
