/** The values that a world draws from. Each world takes a few of each, so that its tables overlap. */

/** Texts that some collation takes for equal, or that a careless quoting or LIKE confuses. */
const TEXT_GROUPS = [
  ['oak', 'OAK', 'Oak', 'oak '],
  ['e', 'é', 'E', 'É', 'e\u0301'],
  ['', ' ', '  '],
  ['k', 'k ', 'K', ' k'],
  ['apple', 'Mango', 'zebra', 'Zebra'],
  ['😀', '😁', '\uffee', '日本'],
  ["it's", "'", '"q"', 'a,b', '?', '$1'],
  ['5%', '5\\x', '5_', '5x', '\\', '%'],
  ['ß', 'ss', 's', 'ä', 'a'],
  ['1', '01', '2', '10', '1.0'],
  ['a\nb', 'a b', 'ab', 'NULL'],
];

const DATES = ['2024-02-29', '2024-03-10', '2023-12-31', '2024-01-01', '2024-11-03', '1999-12-31'];
const EDGE_DATES = ['0001-01-01', '1000-01-01', '1582-10-10', '1969-12-31', '1970-01-01', '9999-12-31'];
const FAR_DATES = ['infinity', '-infinity', '0044-03-15 BC', '12000-01-01'];
const TIMES = ['00:00:00', '02:30:00', '05:00:00', '06:30:00', '12:00:00.5', '23:30:00', '23:59:59.999999'];

const SMALL = ['0', '1', '1', '2', '2', '3', '4', '-1', '7', '-7'];
const INT2 = ['32767', '-32768', '255'];
const INT4 = ['2147483647', '-2147483648', '65536'];
const INT8 = ['9223372036854775807', '-9223372036854775808', '9007199254740993', '9007199254740992'];

/** For each type, the values of its columns. `small` is for integers that arithmetic will not overflow. */
export function drawValues(random) {
  const text = random.sample(TEXT_GROUPS, 3).flatMap((group) => random.sample(group, 3));
  const days = [...random.sample(DATES, 3), random.pick(EDGE_DATES)];
  const far = random.chance(0.15) ? [random.pick(FAR_DATES)] : [];
  const stamps = [
    ...days.map((day) => `${day} 00:00:00`),
    ...days.map((day) => `${day} ${random.pick(TIMES)}`),
  ];
  const infinite = far.filter((day) => day.endsWith('infinity'));
  const whole = ['0', '1', '2', '3', '-1'];
  return {
    small: SMALL,
    int2: [...whole, ...INT2],
    int4: [...whole, '32767', ...INT4],
    int8: [...whole, '2147483647', ...INT8],
    'numeric(10,2)': [...whole, '1.5', '2.5', '-0.25', '0.1', '0.01', '99999999.99'],
    'numeric(6,3)': [...whole, '1.5', '0.1', '0.125', '-2.505', '-999.999'],
    'numeric(20,0)': [...whole, '18446744073709551615', '9007199254740993', '9223372036854775808'],
    'numeric(30,10)': [...whole, '1.5', '0.0000000001', '-12345678901234567890.0123456789'],
    numeric: [
      ...whole,
      '1.0',
      '1.00',
      '2.50',
      '1.5',
      '0.1',
      '-0.001',
      '9007199254740993',
      '0.333333333333333333',
    ],
    float8: [...whole, '1.5', '2.5', '-0.25', '0.125', '4294967296', '-1048576.5'],
    text,
    'varchar(8)': text,
    'char(5)': text,
    bool: ['true', 'false'],
    date: [...days, ...far],
    timestamp: [...stamps, ...infinite],
    timestamptz: [...stamps.map((stamp) => `${stamp}+00`), ...infinite],
  };
}
