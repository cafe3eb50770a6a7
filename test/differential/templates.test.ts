/**
 * Generated templates, interval literals and zone names, against PostgreSQL. Where it answers, nirv must give the same
 * answer or an error. `TEMPLATE_CASES=20000` runs more.
 */
import { afterAll, assert, beforeAll, expect, it } from 'vitest';
import { openEngine } from '../support/engine.js';
import { connectJudge, judgeOutcome, nirvOutcome } from '../support/judge.js';
import { createDatabase } from '../support/shared-postgres.js';
import { seeded } from './random.js';
import { quote } from './storage.js';

const CASES = Number(process.env.TEMPLATE_CASES ?? 600);
const words = (text) => text.split(' ');

let judge, engine;

beforeAll(async () => {
  judge = await connectJudge(await createDatabase());
  engine = await openEngine({});
});

afterAll(() => Promise.all([judge?.end(), engine?.close()]));

/** Gives the share of PostgreSQL's answers that nirv gave too. */
async function compare(statements) {
  const session = engine.session();
  const wrong = [];
  let [answers, given] = [0, 0];
  for (const sql of new Set(statements)) {
    const expected = await judgeOutcome(judge, sql);
    if (expected.error) continue;
    const actual = await nirvOutcome(session, sql);
    answers++;
    if (actual.error && actual.error !== 'XX000') continue;
    given++;
    const [right, got] = [expected, actual].map(({ rows, message }) => JSON.stringify(rows?.[0] ?? message));
    if (right !== got) wrong.push(`${sql}: expected ${right}, got ${got}`);
  }
  await Promise.all([session.close(), judge.query(`set timezone = 'UTC'`)]);
  const shortest = wrong.sort((a, b) => a.length - b.length).slice(0, 25);
  assert(wrong.length === 0, `${wrong.length} of ${answers} differ:\n${shortest.join('\n')}`);
  return given / answers;
}

const drawn = (seed, draw) => Array.from({ length: CASES }, (_, number) => draw(seeded(seed, number)));

const NUMBERS = words(
  '0 1 -1 5 12 -12 0.5 -0.5 0.04 -0.004 9.995 12.5 100 -100.25 485 1234.567 -1234567.891 3999',
);

it('formats numbers', async () => {
  const statements = drawn(1, ({ pick, chance, several }) => {
    const maybe = (share, choices) => (chance(share) ? pick(choices) : '');
    const digits = (most, choices) => several(0, most, () => pick(choices)).join('');
    const template = [
      maybe(0.5, ['FM', 'FM', 'fm']),
      maybe(0.3, words('S MI SG L $ "x" B')),
      digits(5, words('9 9 9 9 9 0 0 , G')),
      chance(0.6) ? pick(words('. . . D V')) + digits(3, words('9 9 0')) : '',
      maybe(0.35, [...words('S MI SG PR TH th % L RN'), ' ', ' "of"']),
    ].join('');
    return `select to_char((${pick(NUMBERS)})::${pick(words('numeric numeric float8 float4 int'))}, ${quote(template)})`;
  });
  expect(await compare(statements)).toBeGreaterThan(0.9);
});

it('reads numbers', async () => {
  const templates = words(
    '999 999.99 9,999.99 S999.9 999.9S 999MI 999PR FM9999 0000.00 9G999D9 L999.99 $999 99.9% .99',
  );
  const texts = [
    ...NUMBERS,
    ...words('1,234.5 12.5- <12> +7 $12.30 12% .5 5. 007 1.2.3 a12'),
    ' 12',
    '1 2',
    '- 5',
  ];
  const statements = drawn(
    2,
    ({ pick }) => `select to_number(${quote(pick(texts))}, ${quote(pick(templates))})`,
  );
  expect(await compare(statements)).toBeGreaterThan(0.4);
});

const MOMENTS = [
  '2024-02-29 13:04:05.987654',
  '1999-12-31 23:59:59.999999',
  '2021-01-03 00:00:00.05',
  '2000-07-04 12:30:00',
  '0044-03-15 01:02:03.4 BC',
  '0987-11-21 09:08:07.000123',
];
const DATE_FIELDS = words(
  'YYYY YYYY YYY YY Y Y,YYY IYYY IY MM MM Mon MONTH month RM DD DD DDD D Day Dy IW ID IDDD WW W CC J Q BC a.d.',
);
const TIME_FIELDS = words(
  'HH24 HH24 HH12 HH MI MI SS SS SSSS MS US FF1 FF2 FF3 FF4 FF5 FF6 AM p.m. TZH TZM OF',
);
const ZONES = words('UTC UTC Asia/Kolkata America/St_Johns');

function drawTemplate({ pick, chance, several }, fields) {
  const field = () => (chance(0.1) ? 'FM' : '') + pick(fields) + (chance(0.05) ? pick(['TH', 'th']) : '');
  const between = () => pick([...'  --::/.', '', '', ', ', '  ', '"T"', '"at "']);
  return (chance(0.05) ? 'FX' : '') + several(1, 5, field).reduce((text, each) => text + between() + each);
}

it('formats times and intervals', async () => {
  const spans = [
    '1 year 2 mons 3 days 04:05:06.789',
    '-14 mons -40 days -100:02:03.5',
    '36:00:00',
    '0',
    '-3 days -00:00:01',
    '-1 mon 20 days',
  ];
  const statements = drawn(3, (random) => {
    const type = random.pick(words('timestamp timestamptz timestamptz interval'));
    const value = `${type} ${quote(random.pick(type === 'interval' ? spans : MOMENTS))}`;
    const template = drawTemplate(random, [...DATE_FIELDS, ...TIME_FIELDS]);
    return `set timezone = '${random.pick(ZONES)}'; select to_char(${value}, ${quote(template)})`;
  });
  expect(await compare(statements)).toBeGreaterThan(0.9);
});

it('reads times', async () => {
  const statements = [];
  for (const random of drawn(4, (each) => each)) {
    const { pick, chance } = random;
    const start = pick(['', '', 'YYYY-MM-DD ', 'YYYY-MM-DD HH24:MI:SS.', 'YYYY ', 'IYYY ']);
    const template =
      start + drawTemplate(random, start.length > 6 ? TIME_FIELDS : [...DATE_FIELDS, ...TIME_FIELDS]);
    // The text is what a template much like it gives.
    const written = chance(0.7)
      ? template
      : template.replace(
          ...pick([
            [/FF\d|MS/, 'US'],
            [/[-:/]/, ' '],
            [/\b(?=[DMH])/g, 'FM'],
            [/ /, '  '],
            [/Y+/, 'YYYY'],
            [/Y+/, 'YY'],
          ]),
        );
    const zone = `set timezone = '${pick(ZONES)}'`;
    const { rows } = await judgeOutcome(
      judge,
      `${zone}; select to_char(timestamptz '${pick(MOMENTS)}', ${quote(written)})`,
    );
    const read = pick(words('to_timestamp to_timestamp to_date'));
    statements.push(
      `set timezone = '${pick(ZONES)}'; select ${read}(${quote(rows[0][0])}, ${quote(template)})`,
    );
  }
  expect(await compare(statements)).toBeGreaterThan(0.75);
});

it('reads intervals, with each choice of fields', async () => {
  const fields = ['', '', 'year', 'month', 'day', 'hour', 'minute', 'second', 'second(1)', 'year to month']
    .concat(['day to hour', 'day to minute', 'day to second', 'hour to minute', 'hour to second'])
    .concat(['minute to second', 'minute to second(2)']);
  const parts = [
    ...words(
      '1 -1 +2 1.5 -0.25 100 2:03 -2:03 2:03:04 2:03.456 25:00 100:30 1:2:3.55 1-2 -1-11 P1Y2M PT1.5H P1.5M',
    ),
    ...['1 day', '-2 hours', '1.5 months', '90 min', '3 weeks', '1.75 years', '500 ms', '2.5 secs', 'ago'],
  ];
  const statements = drawn(5, ({ pick, chance, several }) => {
    const text = quote(several(1, 3, () => pick(parts)).join(' '));
    return chance(0.8)
      ? `select interval ${text} ${pick(fields)}`
      : `select ${text}::text::interval ${pick(fields)}`;
  });
  expect(await compare(statements)).toBeGreaterThan(0.9);
});

it('knows what each abbreviation of a zone meant in each year', async () => {
  const { rows } = await judgeOutcome(judge, 'select abbrev from pg_timezone_abbrevs');
  const moments = [
    '1975-07-01',
    '1981-12-01',
    '1991-07-01',
    '2011-03-27',
    '2012-07-01',
    '2014-10-26',
    '2024-07-01',
  ];
  const uses = (zone, day) => [
    `timestamptz '${day} 01:30 ${zone}'`,
    `timestamp '${day} 02:30' at time zone '${zone}'`,
    `timestamptz '${day} 22:30+00' at time zone '${zone}'`,
  ];
  const zones = [...rows.flat(), ...words('UTC+3 GMT-5:30 EST5EDT Etc/GMT+3 Europe/Moscow')];
  const all = (list) => moments.flatMap(list).join(', ');
  const read = await compare(zones.flatMap((zone) => moments.map((day) => `select ${uses(zone, day)}`)));
  const printed = await compare(
    zones.map(
      (zone) => `set timezone = '${zone}'; select ${all((day) => `timestamptz '${day} 12:00+00'::text`)}`,
    ),
  );
  // nirv knows only the common abbreviations, and refuses the others.
  expect(read).toBeGreaterThan(0.2);
  expect(printed).toBe(1);
  expect(
    await compare([
      `select timestamptz '2012-07-01 12:00 MSK'`,
      `set timezone = 'CET'; select to_timestamp(1e9)`,
    ]),
  ).toBe(1);
});
