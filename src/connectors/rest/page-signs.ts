/**
 * What a page says of the pages after it. APIs have many names for few ideas, so each idea is a pattern of words.
 * A name made only of paging words is a strong sign. One that merely has such a word is a weak sign.
 */
import type { JsonNode } from '../../sql/values/json.js';
import {
  envelopeOf,
  isPagingObject,
  nameOf,
  recordKeyOf,
  type EnvelopeField,
  type Group,
} from './envelope.js';
import {
  countIn,
  flagIn,
  HEADER_PATH,
  isSet,
  laterLastPage,
  looksFull,
  type LastPage,
  type Received,
} from './paging.js';
import { isNearPriceOfRows, isSumOfRows } from './sum-of-rows.js';

export interface Count {
  readonly path: string;
  readonly value: number;
}

export interface Flag {
  readonly path: string;
  /** Its value on a page that others follow: true for `has_more`, and false for `is_last`. */
  readonly whenMore: boolean;
  /** As `truncated`, it says that rows are missing, but not that another page has them. */
  readonly isCut?: boolean;
}

export interface PageSigns {
  /** A link, a token or a number that leads to the next page. */
  readonly next?: EnvelopeField;
  /** The second field of a token in two parts, as `NextRowKey` is to `NextPartitionKey`. */
  readonly secondPart?: EnvelopeField;
  /** A token that the last page may have too, such as `cursor`. */
  readonly bookmark?: EnvelopeField;
  /** A flag that says that more follows. */
  readonly flag?: Flag;
  /** A flag says that this page is the last. */
  readonly isLast: boolean;
  readonly total?: Count;
  readonly pageCount?: Count;
  readonly lastPage?: LastPage;
  /** A count such as `total_products`, on a page that is full. */
  readonly likelyTotal?: Count;
  /** The path of a field that promises another page: `next`, a plain name anywhere, or a count of rows to come. */
  readonly promise?: string;
  /** Where the page says that it is. */
  readonly offset?: EnvelopeField;
  readonly pageNumber?: EnvelopeField;
  /** The page size, when the page has that many rows and nothing else says whether it is the last. */
  readonly filledSize?: EnvelopeField;
  /** Signs that a whole response may have too, such as `partial`, `next_at` or a total beside a currency. */
  readonly weak: Pick<PageSigns, 'next' | 'flag' | 'total'> & {
    readonly remaining?: Count;
    readonly count?: Count;
  };
}

const ROWS =
  '(?:items?|results?|rec(?:ord)?s?|rows?|elements|entries|entities|hits?|objects|matches|docs|documents|resources|data|values)';
const POINTER =
  '(?:page|paging|pagination|cursor|token|url|uri|link|href|path|offset|mark(?:er)?|params|batch|since|key|start(?:ing)?|index|position|number|num|no|range|continuation|after|from|skip|at|maxid|str)';
const whole = (pattern: string): RegExp => new RegExp(`^(?:${pattern})$`);

const NEXT = whole(
  `${POINTER}*next(?:${POINTER}|${ROWS})*(?:id|name|type)?|next(?!sync|back)\\w*(?:token|cursor)|continue${POINTER}*|continuation\\w*|lastevaluated\\w+|resumptiontoken`,
);
/** These names count in any object outside the rows, whatever else the response says. */
const PLAIN_PATH =
  /(^|\.)(next[_-]?(page)?[_-]?(cursor|token|url|uri|link|offset)?|has_?(more|next(_?page)?))$/i;
const OLDER = whole(`older${POINTER}*`);
const NEXT_PART = whole(`${POINTER}+`);
const BOOKMARK = whole(
  '(?:end|after|page|last)?cursor|(?:page|paging|pagination|skip)(?:token|key|state)|(?:search|start|starting)?after(?:key|url)?|marker|locator|bookmark|scrollid',
);
/** These four match the words of a key, as `wordsOf` gives them. */
const POINTER_WORD = /\bnext|(after|token|cursor|marker|locator)$|^cursor/;
const NOT_ONWARD =
  /\b(sync|delta|access|refresh|auth|[cx]srf|session|api|prev(ious)?|before|backward|start cursor|first|has)\b/;
const COUNT_WORD = /\btotal|(?<!dis|ac)count\b|hits\b|\b(found|matches|available|num|nb)\b/;
const MEASURE = /\b(amount|price|cost|tax|time|duration|ms|seconds|bytes|tokens|pages?)\b/;
const HAS_MORE = whole(
  `(?:has|is)?(?:more|next)(?:${ROWS}|pages?|available|exists?|incollection|remaining)*`,
);
const IS_LAST = whole(
  `(?:is)?(?:last|(?:last|final)(?:page|batch)|eof)|(?:endof|nomore)(?:${ROWS}|stream|list|pages?)`,
);
const IS_CUT = whole(`(?:is|${ROWS})?truncated${ROWS}?|exceeded\\w*limit`);
const MAY_BE_CUT = whole(
  `(?:is|${ROWS})?(?:incomplete|partial)${ROWS}?|has(?:more|additional)(?!before|prev)\\w+`,
);
const IS_DONE = whole('(?:is)?(?:done|complete)');
const PAGE_COUNT = whole(
  '(?:total|num|nb|max|(?:total)?(?:number|num|no)of)?pages|(?:total)?pages?(?:count|total)|(?:total|last|max)page',
);
const VAGUE_TOTAL = whole('total|count|totalsize|found');
const QUOTA = /rate|quota|credit|usage|used|reset|balance|budget/;
const OFFSET = whole('offset|skip|from|start(?:at|index|position)?');
const PAGE_NUMBER = whole('(?:current)?page(?:number|num|no|index)?|number');
const PAGE_SIZE = whole(`limit|${ROWS}?perpage|pagesize|maxresults`);
const PAGING_GROUP = /meta|pag(?:e|ing|ination|er)|info|cursor|attr|header/;
const PAGING_WORD =
  /pag(?:e|ing|ination)|cursor|token|offset|continu|scroll|.marker|.after|afterkey|lastevaluated|^next$/;
const TIME_ZONE =
  /^(UTC|GMT|Z)?[+-]?[\d:.]*$|^(Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc)\//;
const MONEY = /^(currency|subtotal|tax(?!onom)|vat|shipping|discount)/;

/** `responsePath` gives the name of the rows. */
export function signsOf(received: Received, responsePath = ''): PageSigns {
  const { data } = received;
  const envelope = envelopeOf(received);
  const fields = envelope.filter(({ group }) => group.kind !== 'other data');
  const plain = envelope.find(
    (field) => PLAIN_PATH.test(field.path) && leadsOn(field) && flagIn(field.node) !== false,
  );
  const rowsName = rowsPattern(responsePath);
  const { flag, isLast } = flagsIn(fields, rowsName);
  const numbers = fields.filter(({ node }) => countIn(node) !== undefined);
  const pointers = fields.filter(isNext);
  const leads = isLast ? [] : pointers.filter(leadsOn);
  const next = leads.find(isLink) ?? leads.find((field) => !isWeak(field));
  const isPart = (field: EnvelopeField): boolean =>
    field.group === next?.group &&
    !isWeak(field) &&
    (/(key|name|type)$/.test(field.name) || isParameters(field.group.name));
  const secondPart =
    next && isPart(next) ? leads.find((field) => field.text !== next.text && isPart(field)) : undefined;
  const weak = { flag: weakFlagIn(fields), next: leads.find(isWeak) };
  if (data.kind === 'object') {
    const [total] = numbers.filter(isTotalHeader).map(countOf);
    // The counts and links beside one record are of the collection that it is in.
    if (recordKeyOf(data) === 'id') return { flag, isLast, total, promise: plain?.path, weak: {} };
    return { flag, isLast, total, next, promise: (next ?? plain)?.path, weak };
  }

  const { rows } = received;
  const named = (pattern: RegExp, ...values: number[]): EnvelopeField | undefined =>
    numbers.find(
      ({ name, text, group }) => pattern.test(name) && values.includes(Number(text)) && isAboutRows(group),
    );
  const [offset, pageNumber] = [named(OFFSET, 0, 1), named(PAGE_NUMBER, 0, 1)];
  const pageCount = pageCountIn(numbers, pageNumber);
  const isOnly = isLast || pageCount?.value === 1;
  const allTotals = totalsIn(numbers, rowsName);
  // A `count` or a header may be of the page alone.
  const isMatched = allTotals.some(
    ({ name, node, group }) =>
      countIn(node) === rows.length && /total|found|filtered/.test(name) && group.kind !== 'headers',
  );
  const totals = allTotals.filter((field) => countsRows(field, rows, isOnly, isMatched));
  const total = greatest(totals);
  const unsure = greatest(allTotals.filter((field) => !totals.includes(field)));
  const remaining = isLast ? {} : remainingIn(numbers, rowsName);
  const signs = {
    next,
    secondPart,
    flag,
    isLast,
    total,
    pageCount,
    lastPage: laterLastPage(received.response, (relation) => linkIn(fields, relation)),
    promise: (next ?? plain ?? remaining.certain)?.path,
    offset,
    pageNumber,
    weak: { ...weak, total: unsure, remaining: remaining.possible },
  };

  // Bookmarks and a full page count only when nothing says that the page is the last. A `count` may be of the page alone.
  const isCounted = total?.value === rows.length && totals.some(({ name }) => /total|found/.test(name));
  if (isOnly || isCounted || rows.length === 0 || !pointers.every(leadsOn)) return signs;
  const isFilled = !total && !pageCount && (offset ?? pageNumber) !== undefined;
  const isFull = looksFull(rows.length) || named(/returned/, rows.length) !== undefined;
  // Beside `paging.cursors`, only `paging.next` tells of another page.
  const tokens = fields.filter((field) => mayPointOn(field) && (isFull || !isEdgeCursor(field)));
  const counts = isMatched
    ? []
    : numbers.filter(
        (field) => mayCount(field) && countOf(field).value > rows.length && !allTotals.includes(field),
      );
  const isLikely = (field: EnvelopeField): boolean =>
    /^total\w+s$|available$/.test(field.name) && countsRows(field, rows, isOnly, isMatched);
  return {
    ...signs,
    bookmark: tokens.find((field) => isBookmark(field) && !isWeak(field) && !isEdgeCursor(field)),
    filledSize: isFilled ? named(PAGE_SIZE, rows.length) : undefined,
    likelyTotal: isFull ? greatest(counts.filter(isLikely)) : undefined,
    weak: { ...signs.weak, next: weak.next ?? tokens.find(isBookmark) ?? tokens[0], count: greatest(counts) },
  };
}

/** `nextRunAt` and `next_run_at` are both "next run at". */
function wordsOf(key: string): string {
  return key
    .replace(/([a-z])(?=[A-Z])/g, '$1 ')
    .replace(/[^a-z]+/gi, ' ')
    .toLowerCase();
}

function mayPointOn(field: EnvelopeField): boolean {
  const words = wordsOf(field.key);
  const isNamed = POINTER_WORD.test(words) && !NOT_ONWARD.test(words) && field.node.kind !== 'boolean';
  // An object such as `cursor: { … }` is judged by its fields.
  const isHolder = field.node.kind === 'object' && isPagingObject(field.name);
  return leadsOn(field) && (isBookmark(field) || (isNamed && !isHolder));
}

function mayCount({ key, group }: EnvelopeField): boolean {
  if (group.name === 'shards') return false;
  return COUNT_WORD.test(wordsOf(key)) && !MEASURE.test(wordsOf(key)) && !QUOTA.test(group.name);
}

function isEdgeCursor({ group }: EnvelopeField): boolean {
  return group.name === 'cursors' && group.parent?.name === 'paging' && group.names.includes('before');
}

/** A link such as `links.last`, `last_page_url` or `_links.last.href`. */
function linkIn(fields: readonly EnvelopeField[], relation: string): string | undefined {
  const pattern = whole(`${relation}${POINTER}*`);
  return fields.find(
    (field) =>
      isLink(field) &&
      !isRecord(field.group) &&
      [field.name, field.group.name].some((name) => pattern.test(name)),
  )?.text;
}

function findFlag(fields: readonly EnvelopeField[], pattern: RegExp, value: boolean): Flag | undefined {
  const found = fields.find(({ name, node }) => pattern.test(name) && isFlag(name, node, value));
  return found && { path: found.path, whenMore: value };
}

function flagsIn(fields: readonly EnvelopeField[], rowsName: string): Pick<PageSigns, 'flag' | 'isLast'> {
  const outsideRecords = fields.filter(({ group }) => !isRecord(group));
  const cut = findFlag(outsideRecords, IS_CUT, true);
  const flag =
    findFlag(fields, HAS_MORE, true) ??
    findFlag(fields, whole(`has(?:more|additional)${rowsName}`), true) ??
    findFlag(fields, IS_LAST, false) ??
    (cut && { ...cut, isCut: true });
  if (flag) return { flag, isLast: false };
  const aboutRows = fields.filter(({ group }) => isAboutRows(group));
  return {
    isLast: (findFlag(aboutRows, HAS_MORE, false) ?? findFlag(aboutRows, IS_LAST, true)) !== undefined,
  };
}

function weakFlagIn(fields: readonly EnvelopeField[]): Flag | undefined {
  const aboutRows = fields.filter(({ group }) => isAboutRows(group) && !isRecord(group));
  return (
    findFlag(fields, IS_CUT, true) ??
    findFlag(fields, MAY_BE_CUT, true) ??
    findFlag(aboutRows, IS_DONE, false)
  );
}

export function isLink({ name, text, node }: EnvelopeField): boolean {
  if (node.kind !== 'string' || text === '') return false;
  if (/(url|uri|link|href)$/.test(name) || /^https?:\/\//.test(text)) return true;
  return /^(\/[^+=?]*(\?|$)|[\w./-]*\?\S+=)/.test(text) && !/token|cursor|marker|key/.test(name);
}

/** `last_page: 1` and `next: 1` are numbers, but `has_more: 1` is a flag. */
function isFlag(name: string, node: JsonNode, value: boolean): boolean {
  return flagIn(node) === value && (countIn(node) === undefined || /^(has|is|more)/.test(name));
}

/** `next` may be an object, such as `{ "href": "…" }`, whose part then leads on. A key of several columns is a token as a whole. */
function isNext(field: EnvelopeField): boolean {
  const { name, node, text, group } = field;
  if (name === 'more') return isLink(field);
  if (node.kind === 'boolean') return false;
  if (OLDER.test(name))
    return isAboutRows(group) && !isRecord(group) && (isLink(field) || PAGING_WORD.test(name));
  if (isParameters(group.name)) return !PAGE_SIZE.test(name);
  if (isParameters(name) && node.kind === 'object' && isSet(node)) return false;
  if (NEXT.test(group.name) && group.kind === 'beside rows') return NEXT_PART.test(name);
  if (name === 'offset') return node.kind === 'string' && !TIME_ZONE.test(text) && isAboutRows(group);
  const hasParts = node.kind === 'object' && node.entries.some(([key]) => NEXT_PART.test(nameOf(key)));
  return NEXT.test(name) && !hasParts;
}

/** Each field of an object such as `next_page_params` is a parameter of the next request. */
function isParameters(name: string): boolean {
  return /^next\w*params$/.test(name);
}

function isBookmark({ name, node, group }: EnvelopeField): boolean {
  return (
    BOOKMARK.test(name) &&
    node.kind !== 'boolean' &&
    (node.kind !== 'object' || name.endsWith('key')) &&
    isAboutRows(group)
  );
}

/** Whether a pointer or a bookmark may as well be data: an invoice's `next_number`, a `marker`, an `after` that is a date. */
function isWeak(field: EnvelopeField): boolean {
  const { name, text, group } = field;
  if (isLink(field) || NEXT.test(group.name) || PAGING_WORD.test(name)) return false;
  if (BOOKMARK.test(name))
    return /^\d{4}-\d\d-\d\d/.test(text) || !(isAboutPaging(group) || group.names.includes('before'));
  return !isAboutPaging(group) && (isRecord(group) || /^next(at|number|num|no|id|name|type)$/.test(name));
}

function leadsOn({ node, text }: EnvelopeField): boolean {
  return isSet(node) && !['0', '-1'].includes(text);
}

function countOf({ path, node }: EnvelopeField): Count {
  return { path, value: countIn(node) ?? 0 };
}

function greatest(fields: readonly EnvelopeField[]): Count | undefined {
  return fields.map(countOf).sort((a, b) => b.value - a.value)[0];
}

/** Whether it has an offset, a page number or a page size, by a name that can mean nothing else. */
function hasPlace({ names }: Group): boolean {
  return names.some(
    (name) =>
      !['number', 'from', 'start'].includes(name) &&
      [OFFSET, PAGE_NUMBER, PAGE_SIZE].some((each) => each.test(name)),
  );
}

function isAboutPaging(group: Group): boolean {
  return group.kind === 'headers' || hasPlace(group) || isPagingObject(group.name);
}

function isAboutRows(group: Group): boolean {
  return group.kind !== 'beside rows' || PAGING_GROUP.test(group.name) || hasPlace(group);
}

/** The rows are a part of one thing, such as an order or a book, which has numbers of its own. */
function isRecord(group: Group): boolean {
  return group.recordKey !== undefined && !hasPlace(group);
}

function pageCountIn(numbers: readonly EnvelopeField[], pageNumber?: EnvelopeField): Count | undefined {
  const found = numbers.find(
    ({ name, group }) =>
      PAGE_COUNT.test(name) && (name === 'totalpages' || isAboutRows(group)) && !isRecord(group),
  );
  const countsFromZero = found?.name === 'lastpage' && pageNumber?.text === '0';
  return found && { path: found.path, value: countOf(found).value + Number(countsFromZero) };
}

/** A bare `remaining` may be what is left of a quota, unless it is in an object such as `pagination`. */
function remainingIn(numbers: readonly EnvelopeField[], rows: string): { certain?: Count; possible?: Count } {
  const pattern = whole(`(?:${rows}|pages)?remaining(?:${rows}|pages)?(?:count)?`);
  const found = numbers.filter(
    ({ name, node, group }) =>
      pattern.test(name) &&
      countIn(node) !== 0 &&
      isAboutRows(group) &&
      !isRecord(group) &&
      !QUOTA.test(group.name),
  );
  const certain = found.filter(
    ({ name, group }) =>
      !group.names.some((each) => QUOTA.test(each)) &&
      (!/^remaining(count)?$/.test(name) || /^(pag|cursor)/.test(group.name)),
  );
  return { certain: greatest(certain), possible: greatest(found) };
}

function isTotalHeader({ path }: EnvelopeField): boolean {
  return path === `${HEADER_PATH}x-total-count`;
}

/** How a field may name the rows: by a common word, or by their own name. */
function rowsPattern(responsePath: string): string {
  return `(?:${ROWS}|${nameOf(responsePath.replace(/^.*\./, '')).replace(/s$/, '') || 'item'}s?)`;
}

/** A total is named by words for counting and for the rows, in any order: `estimatedTotalHits`, or `user_count` beside `users`. */
function totalsIn(numbers: readonly EnvelopeField[], rows: string): EnvelopeField[] {
  const pattern = whole(
    `(?=.*(?:total|count|found|matched)|n)i?(?:estimated|approx(?:imate)?|full|total(?:available)?|count|found|match(?:ed|ing)?|num|number|nb|of|${rows}){2,}|n${rows}|totalavailable`,
  );
  const filtered = numbers.filter(({ name }) =>
    whole(`(?:total|${ROWS})?filtered(?:count|total)?|itotaldisplayrecords`).test(name),
  );
  if (filtered.length > 0) return [...filtered, ...numbers.filter(isTotalHeader)];
  return numbers.filter(
    ({ name, group }) =>
      pattern.test(name) ||
      (VAGUE_TOTAL.test(name) && isAboutRows(group)) ||
      (name === 'value' && group.name === 'total' && !group.names.some((each) => MONEY.test(each))),
  );
}

/** Whether a total surely counts the rows. Any other is a weak sign. */
function countsRows(
  field: EnvelopeField,
  rows: readonly JsonNode[],
  isOnlyPage: boolean,
  isMatchedByAnother: boolean,
): boolean {
  const { name, text } = field;
  // `total: { value: 9 }` is a total of the object that holds it.
  const group = (name === 'value' ? field.group.parent : undefined) ?? field.group;
  const total = countOf(field).value;
  if (total === rows.length) return true;
  if (VAGUE_TOTAL.test(name) && isOnlyPage) return false;
  if (hasPlace(group) || group.kind === 'headers') return true;
  if (isMatchedByAnother || !isAboutRows(group) || isRecord(group) || isSumOfRows(total, rows)) return false;
  const hasOwnSum = group.names.some((each) => /^(total(amount|price|cost|value)|amount|sum)$/.test(each));
  const isAmongMoney = group.names.some((each) => MONEY.test(each));
  const mayBeMoney = name === 'total' && !hasOwnSum && (isAmongMoney || text.endsWith('.0'));
  return !mayBeMoney || !(isNearPriceOfRows(total, rows) ?? isAmongMoney);
}
