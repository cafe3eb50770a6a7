/** Values for parameters that mean something more than their type. */
import { VALUES } from './values.js';

const words = (text) => text.split(' ');

const UNITS = words(
  'microseconds milliseconds second minute hour day week month quarter year decade century millennium YEAR days bogus',
);
const FIELDS = [...UNITS, ...words('dow isodow doy isoyear epoch julian timezone timezone_hour')];
const ZONES = words('UTC utc Asia/Kolkata America/New_York europe/london EST +05:30 UTC+3 Nowhere/Land');
const OFFSETS = ['0', '05:30:00', '-08:00:00', '1 day'];
const LIKE_PATTERNS = [
  '',
  ...words("% _ a A oak oak_ o% %K %a% _😀_ é É% 5\\% 5\\\\x a\\_b a_b %\\ %'% [a] * ? __"),
];
const SIMILAR_PATTERNS = ['', ...words('% _ (oak|a) o%k [a-z]+ %#"a#"% %\\"a_\\"% a{1,2} 5\\% . (')];
const REGEXES = [
  '',
  ...words(
    'a ^a k$ . ^.$ [a-z]+ (o)(a)(x)? l+ \\s \\w+ \\d [[:upper:]] é a|oak ,* (l)\\1 \\mW o.*?l \\\\ 😀 (',
  ),
];
const FLAGS = ['', 'i', 'g', 'gi', 'n', 'x', 'z'];
const REPLACEMENTS = ['', 'X', '\\1', '[\\&]', '$1', '\\\\', 'é'];
const ESCAPES = ['\\', '#', '', 'ab'];
const PIECES = ['', 'a', 'A', ' ', ',', 'oak', 'ko', 'l', 'é', '😀', '%', '\\'];
const COUNTS = words('-2 -1 0 1 2 3 7');
const PLACES = words('1 1 2 3 0 30');
const SCALES = words('-20 -2 -1 0 1 2 5 20');
const MODERATE = words('0 1 -1 2 3 -7 0.5 2.5 -2.5 0.1 10 100');
const FRACTIONS = words('0 0.25 0.5 0.9 1 1.5');
const KEYS = ['a', 'b', 'c', '', 'é', '0', '1', '-1', 'A'];
const PATHS = words('{} {a} {b} {b,c} {b,c,1} {b,c,-1} {0} {3,1,b} {9} {a,b} {NULL} {é}');
const DATE_TEMPLATES = [
  'YYYY-MM-DD',
  'HH24:MI:SS.US',
  'HH12 AM MS',
  'FMDay, FMDD FMMonth YYYY',
  'Day Dy DY Month Mon MON',
  'IYYY-IW-ID WW W Q D DDD',
  'DDth "of" YY BC CC J',
  'TZ OF TZH:TZM',
  'SSSS RM Y,YYY',
  '',
];
const NUMBER_TEMPLATES = words(
  '999 0000 9990.99 FM9999.99 9,999,999.00 9G999D9 S999 999MI 999PR 999th RN 9.99EEEE 99V9 L999 FM0.000',
);
const DATE_TEXTS = [
  '2024-02-29',
  '2023-02-29',
  '2024-02-29 13:05:09',
  '29 Feb 2024',
  '20240229',
  '02/03/24',
  '2024-2-9 1:02 PM',
  '',
];
const DATE_READINGS = [
  'YYYY-MM-DD',
  'YYYY-MM-DD HH24:MI:SS',
  'DD Mon YYYY',
  'YYYYMMDD',
  'MM/DD/YY',
  'YYYY-MM-DD HH12:MI AM',
  'YYYY-DDD',
];
const CALENDAR = [words('2024 2023 1 -44 0'), words('1 2 3 11 12 13'), words('1 3 10 29 31')];
const CLOCK = [words('0 1 2 23 24'), words('0 30 59'), words('0 1.5 59.9999995 60')];
const STEPS = ['1 day', '1 mon', '-10 days', '13 hours', '0'];
const NEAR_STAMPS = ['2024-01-31 00:00:00', '2024-03-09 07:30:00', '2024-03-12 12:00:00.5'];
const ENCODINGS = words('UTF8 utf-8 LATIN1 bogus');
const CODES = words('hex base64 escape HEX bogus');
const _ = undefined;

/** The first pattern that matches a signature gives values by position. Any other parameter has its type's. */
const MEANINGS = [
  [/^(extract|date_part)\(/, [FIELDS]],
  [/^date_trunc\(/, [UNITS, _, ZONES]],
  [/^timezone\(text/, [ZONES]],
  [/^timezone\(interval/, [OFFSETS]],
  [/^!?~~/, [_, LIKE_PATTERNS]],
  [/^like_escape/, [[...LIKE_PATTERNS, '5#%', '##'], ESCAPES]],
  [/^similar_to_escape/, [SIMILAR_PATTERNS, ESCAPES]],
  [/^substring\(text, text, text/, [_, SIMILAR_PATTERNS, ESCAPES]],
  [/^regexp_replace\(text, text, text, int4/, [_, REGEXES, REPLACEMENTS, PLACES, PLACES, FLAGS]],
  [/^regexp_replace/, [_, REGEXES, REPLACEMENTS, FLAGS]],
  [/^regexp_count/, [_, REGEXES, PLACES, FLAGS]],
  [/^regexp_substr/, [_, REGEXES, PLACES, PLACES, FLAGS, words('0 0 1 2')]],
  [/^regexp_instr/, [_, REGEXES, PLACES, PLACES, words('0 1 2'), FLAGS]],
  [/^(regexp_|!?~\*?\((text|bpchar)|substring\(text, text)/, [_, REGEXES, FLAGS]],
  [/^to_char\((timestamp|interval)/, [_, DATE_TEMPLATES]],
  [/^to_char/, [_, NUMBER_TEMPLATES]],
  [/^to_number/, [['12', '-12.50', '1,234.5', '12-', '<12>', ' 7', 'x', ''], NUMBER_TEMPLATES]],
  [/^to_(date|timestamp)\(text/, [DATE_TEXTS, DATE_READINGS]],
  [/^to_timestamp/, [[...MODERATE, ...words('1709164800.1234565 -62135596801 1e19 NaN Infinity')]]],
  [/^format\(/, [['%s and %s', '%I.%L', '%2$s %1$L', '%5s|%-5s|', '100%%', '%s %s %s', '%d', '']]],
  [/^(encode)/, [_, CODES]],
  [/^decode/, [['', '6f616b', 'b2Fr', 'w6k=', 'a\\000\\\\', 'é', 'F'], CODES]],
  [/^convert_/, [_, ENCODINGS]],
  [/^normalize/, [[...VALUES.text, 'e\u0301', 'ﬁ²'], words('NFC NFD NFKC NFKD bogus')]],
  [/^chr/, [words('0 -1 39 65 233 8364 55296 128512 1114112')]],
  [/^(repeat|lpad|rpad)\(/, [_, COUNTS, PIECES]],
  [/^(split_part)/, [_, PIECES, COUNTS]],
  [/^position/, [PIECES]],
  [/^(strpos|starts_with|\^@|replace|translate|[blr]trim|string_to_\w+)\(/, [_, PIECES, PIECES]],
  [/^(array_to_string|string_agg)/, [_, PIECES, PIECES]],
  [/^(round|trunc)\(numeric, /, [_, SCALES]],
  [/^factorial/, [words('-1 0 1 5 20 21 40')]],
  [/^exp\(numeric/, [MODERATE]],
  [/^(power|pow|\^)\(numeric/, [_, MODERATE]],
  [/^generate_series\(timestamp/, [NEAR_STAMPS, NEAR_STAMPS, STEPS]],
  [/^generate_series\(int/, [COUNTS, COUNTS, COUNTS]],
  [/^generate_series/, [MODERATE.slice(0, -1), MODERATE.slice(0, -1), MODERATE]],
  [/^make_date/, CALENDAR],
  [/^make_time\(/, CLOCK],
  [/^make_timestamp/, [...CALENDAR, ...CLOCK, ZONES]],
  [/^make_interval/, [...Array(6).fill([...COUNTS, '1000']), MODERATE]],
  [/^percentile_\w+\(float8,/, [FRACTIONS]],
  [/^(ntile)/, [COUNTS]],
  [/^(lag|lead|nth_value)\(/, [_, COUNTS]],
  [/^[^(]+\(jsonb?, text\[\]/, [_, PATHS]],
  [/^[^(]+\(jsonb?, (\.\.\.)?text/, [_, KEYS, KEYS]],
];

export function meaningsOf(signature) {
  return MEANINGS.find(([pattern]) => pattern.test(signature))?.[1] ?? [];
}

/** The position of the argument that is a column in everyday use, where the others are constants. */
export function subjectOf(name) {
  return /^(extract|date_part|date_trunc|date_bin|timezone|position|format|concat_ws|percentile_\w+)$/.test(
    name,
  )
    ? 1
    : 0;
}
