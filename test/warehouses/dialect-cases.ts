/** What follows SELECT, and its rows as PostgreSQL prints them. `npm run test:trino` holds the first list against Trino itself. */
export const TRINO_CASES = [
  ["if(1 > 2, 'a', 'b'), if(false, 1), 7 / 2", 'b|null|3'],
  [
    "date_add('month', 1, date '2024-01-31'), date_add('hour', -1, timestamp '2024-01-01 00:00:00')",
    '2024-02-29|2023-12-31 23:00:00',
  ],
  [
    "date_diff('day', timestamp '2024-01-01 23:00:00', timestamp '2024-01-02 01:00:00'), date_diff('month', date '2024-01-15', date '2024-03-14')",
    '0|1',
  ],
  [
    "date_trunc('month', date '2024-02-29'), year(date '2024-02-29'), day_of_week(date '2024-03-03'), last_day_of_month(date '2024-02-01')",
    '2024-02-01|2024|7|2024-02-29',
  ],
  [
    "substr('hello', -3), substr('hello', -3, 2), substr('hello', 0), substr('hello', 2, 2), substr('hello', -9)",
    'llo|ll||el|',
  ],
  [
    "concat('a', null), greatest(1, null), split_part('a,b', ',', 3), replace('aba', 'a')",
    'null|null|null|b',
  ],
  [String.raw`'a\b' like 'a\b', regexp_like('abc', 'b'), regexp_replace('abab', '(a)b', '$1-')`, 't|t|a-a-'],
  ["array_join(split('a,b', ','), '+'), contains(array[1, 2], 2), cardinality(array[1, 2])", 'a+b|t|2'],
  [
    `json_extract_scalar('{"a": {"b": [1, "x"]}}', '$.a.b[1]'), json_extract_scalar('{"a": {}}', '$.a')`,
    'x|null',
  ],
  ["decimal '1.50' * 2, cast('12' as tinyint), x'00ff'", String.raw`3.00|12|\x00ff`],
  ['count_if(a > 1), approx_distinct(a) from (values (1), (2), (2)) t (a)', '2|2'],
  [
    "date_diff('month', date '2024-01-31', date '2024-02-29'), date_diff('month', date '2024-03-31', date '2024-02-29'), date_diff('year', date '2020-02-29', date '2021-02-28')",
    '1|-1|1',
  ],
  [
    "date_diff('hour', timestamp '2024-03-10 00:00:00 America/New_York', timestamp '2024-03-11 00:00:00 America/New_York')",
    '23',
  ],
  [
    String.raw`concat(array[1], array[2]), concat(x'41', x'42'), regexp_like('a b', '\bb')`,
    String.raw`{1,2}|\x4142|t`,
  ],
  ['a from (values (1), (null), (2)) t (a) order by a desc', '2;1;null'],
];

/** By Snowflake's SQL reference. */
export const SNOWFLAKE_CASES = [
  [
    "iff(1 > 2, 'a', 'b'), nvl(null, 1), nvl2(1, 2, 3), zeroifnull(null), div0(1, 0) = 0, 7 / 2 = 3.5",
    'b|1|2|0|t|t',
  ],
  [
    "dateadd(month, 1, '2024-01-31'::date), dateadd('h', -1, '2024-01-01'::timestamp_ntz)",
    '2024-02-29|2023-12-31 23:00:00',
  ],
  [
    "datediff(day, '2024-01-01 23:00'::timestamp, '2024-01-02 01:00'::timestamp), datediff(month, '2024-01-31'::date, '2024-02-01'::date)",
    '1|1',
  ],
  [
    "substr('hello', -3), substr('hello', 0, 2), len('é'), charindex('l', 'hello'), startswith('ab', 'a')",
    'llo|he|1|3|t',
  ],
  [
    String.raw`'it\'s', $$a\b$$, regexp_like('abc', 'b'), concat('a', null) // a comment`,
    String.raw`it's|a\b|f|null`,
  ],
  [`get_path(parse_json('{"a": [1, 2]}'), 'a[1]'), 1.6::number, '5'::string`, '2|2|5'],
  [
    "to_varchar(0.1::float + 0.2, 'TME'), to_varchar(-1500::float, 'TME'), to_varchar('-inf'::float, 'TME')",
    '3.0000000000000004E-1|-1.5E3|-inf',
  ],
  ['"NAME" from "MOCK".users where "ID" = 0 minus select null', ''],
  ["listagg(a, '-') from (select 'x' as a) t where current_date() is not null", 'x'],
  [
    "dateadd(hour, 1, '2024-01-01 10:00:00'), concat(1, 2), concat(x'41', x'42')",
    String.raw`2024-01-01 11:00:00|12|\x4142`,
  ],
  ['a from (values (1), (null), (2)) t (a) order by a desc', 'null;2;1'],
];
