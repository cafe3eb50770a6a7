/** Awkward values of each type, as PostgreSQL's text. */

const words = (text) => text.split(' ');
const SMALL = words('0 1 -1 2 3 7 -7');
const TEXT = [
  '',
  ' ',
  'a',
  'A',
  'oak',
  'OAK',
  'oak ',
  ' a b ',
  'é',
  'Éß',
  'İǆσς',
  '😀',
  'a😀\uffee',
  "it's",
  '5%',
  '5\\x',
  'a_b',
  'a,b,,c',
  '"q"\n\t',
  'hello World-wide 2x',
];
const DAYS = [
  '2024-02-29',
  '2024-01-31',
  '2023-12-31',
  '2021-01-03',
  '1969-12-31',
  '1582-10-10',
  '0001-01-01',
  '9999-12-31',
];
const STAMPS = [
  '2024-02-29 00:00:00',
  '2024-01-31 23:59:59.999999',
  '2024-03-10 02:30:00',
  '2024-03-09 07:30:00',
  '2024-11-03 01:30:00',
  '2024-11-03 05:30:01.5',
  '2021-01-03 12:00:00.000500',
  '1969-12-31 23:59:59.5',
  '1582-10-10 13:05:09',
  '0001-01-01 00:00:00',
  '9999-12-31 23:59:59.999999',
];
const FAR = ['0044-03-15 12:00:00 BC', '12000-06-01 00:00:00', 'infinity', '-infinity'];
const FLOATS = [...SMALL, ...words('0.5 1.5 2.5 -2.5 0.1 -0.999 123456.789 NaN Infinity -Infinity')];
const JSON_TEXT = [
  ...words('null true 1 -1.50 1e2 9007199254740993 "a" "" [] {} [1,2,3] ["a","b"] {"a":1}'),
  '"é\\n\\u00e9😀\\""',
  '[1, null, "a", [2, {"b": null}]]',
  '{"b": {"c": [1, 2.50]},  "a": null, "": 0, "é": "x"}',
  '{"a": 1, "a": 2, "aa": [], "0": true}',
];

export const VALUES = {
  bool: ['true', 'false'],
  int2: [...SMALL, ...words('16 255 32767 -32768')],
  int4: [...SMALL, ...words('32 65536 2147483647 -2147483648')],
  int8: [...SMALL, ...words('64 2147483648 9007199254740993 9223372036854775807 -9223372036854775808')],
  float4: [...FLOATS, ...words('16777216 3.4e38 1e-38')],
  float8: [...FLOATS, ...words('9007199254740992 1e19 1.7e308 1e-300')],
  numeric: [
    ...FLOATS,
    ...words('9007199254740993 0.000000000000000000001 123456789012345678901234567890123456789012.5'),
  ],
  'numeric(12,3)': [...SMALL, ...words('0.5 1.5 2.5 -2.5 0.001 -0.995 32767.5 999999999.999 -999999999.999')],
  'numeric(5,1)': [...SMALL, ...words('0.5 -2.5 0.1 9999.9')],
  'numeric(30,10)': [
    ...SMALL,
    ...words('2.5 -0.0000000001 9007199254740993 -12345678901234567890.0123456789'),
  ],
  text: TEXT,
  'varchar(5)': TEXT.filter((text) => [...text].length <= 5),
  'char(5)': TEXT.filter((text) => [...text].length <= 5 && !text.endsWith(' ')),
  bytea: words('\\x \\x00 \\x61 \\x6f616b \\xc3a9 \\xff00fe \\x5c27 \\xf09f9880'),
  date: [...DAYS, '0044-03-15 BC', '12000-06-01', 'infinity', '-infinity'],
  time: words('00:00:00 00:00:01.5 01:02:03 12:00:00 13:05:09.000500 23:59:59.999999 24:00:00'),
  timestamp: [...STAMPS, ...FAR],
  timestamptz: [...STAMPS.map((stamp) => `${stamp}+00`), ...FAR],
  interval: [
    '0',
    '1 day',
    '1 mon',
    '-1 mon',
    '90 minutes',
    '0.000001 seconds',
    '-00:00:01.5',
    '25:00:00',
    '1 year 2 mons 3 days 04:05:06.789',
    '1 mon -45 days 100:00:00',
    '-200 years',
  ],
  uuid: words(
    '00000000-0000-0000-0000-000000000000 a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11 7fffffff-ffff-ffff-ffff-ffffffffffff ffffffff-ffff-ffff-ffff-ffffffffffff',
  ),
  json: JSON_TEXT,
  jsonb: JSON_TEXT,
  'int4[]': words('{} {1} {1,2,3} {3,1,1,NULL} {NULL} {-2147483648,0,7}'),
  'text[]': ['{}', '{a}', '{a,A,oak}', '{"",NULL,"NULL"}', '{"oak ","a,b","\\"q\\"","5\\\\x"}', '{é,😀,é}'],
  'numeric[]': words('{} {1} {1.50,2.5,NULL} {0.1,9007199254740993,NaN}'),
  'float8[]': words('{} {0.5} {0,0.25,1} {0.9,NULL} {1.5}'),
  'date[]': words('{} {2024-02-29} {1969-12-31,NULL,infinity}'),
};

/** Each equals one of the values above but prints otherwise, so an aggregate may return either. */
export const TWINS = {
  float4: ['-0'],
  float8: ['-0'],
  numeric: ['1.00', '2.50'],
  interval: ['30 days', '24:00:00'],
  'char(5)': ['oak '],
};

/** What is added up must be exact in any order. */
export const ADDENDS = {
  float4: [...SMALL, ...words('0.5 -2.25 1024')],
  float8: [...SMALL, ...words('0.5 -2.25 1024 NaN Infinity')],
};

/** Texts to cast to a type, besides that type's own values. */
export const SPELLINGS = {
  bool: ['t', 'YES', ' off ', '1', 'tr', 'o'],
  int: [' 12 ', '+5', '1.5', '1e3', '0x1F', '1_000', '99999999999999999999'],
  float: [' 1.5 ', '.5', '5.', '1E3', 'inf', 'nan', '1e400', '1e-400'],
  numeric: [' 1.5 ', '.5', '5.', '1E3', '1.2345e-2', 'nan', '1_000.5', '0.9995'],
  date: ['2024-2-9', '20240229', '2023-02-29', 'Feb 29, 2024', '2024-02-29T12:00:00', 'epoch'],
  timestamp: [
    '2024-02-29',
    '2024-02-29T12:00:00Z',
    '2024-02-29 12:00+05:30',
    '2024-02-29 24:00:00',
    '2024-02-29 12:00:00.1234567',
    '2024-02-30 00:00',
  ],
  time: ['1:2', '1:02 PM', '25:00', '12:00:00.1234567'],
  interval: ['P1Y2M3DT4H', '1.5 months', '2 weeks ago', '1-2', '3 4:05:06'],
  uuid: ['A0EEBC999C0B4EF8BB6D6BB9BD380A11', '{a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11}'],
  json: ['{"a":}', '[1,]', ' [ 1 ] ', '01', '"\\ud83d\\ude00"'],
  bytea: ['oak', '\\001\\\\', '\\xF', '\\xAB cd'],
};
