/** What a page says of the pages after it. APIs have many names for few ideas, so each idea is a pattern of words. */
import type { JsonNode } from '../../sql/values/json.js';
import { envelopeOf, nameOf, type EnvelopeField, type Group } from './envelope.js';
import { fieldsOf } from './json-path.js';
import { countIn, flagIn, isSet, type Received } from './paging.js';
import { isSumOfRows } from './sum-of-rows.js';

export interface Count {
  readonly path: string;
  readonly value: number;
}

export interface Flag {
  readonly path: string;
  /** Its value on a page that others follow: true for `has_more`, and false for `is_last`. */
  readonly whenMore: boolean;
}

export interface PageSigns {
  /** A link, a token or a number that leads to the next page. */
  readonly next?: EnvelopeField;
  /** A token that the last page may have too, such as `cursor`. */
  readonly bookmark?: EnvelopeField;
  /** A flag that says that more follows. */
  readonly flag?: Flag;
  /** A flag says that this page is the last. */
  readonly isLast: boolean;
  readonly total?: Count;
  readonly pageCount?: Count;
  /** Where the page says that it is. */
  readonly offset?: EnvelopeField;
  readonly pageNumber?: EnvelopeField;
  /** The page size, when the page has that many rows and nothing else says whether it is the last. */
  readonly filledSize?: EnvelopeField;
}

const ROWS =
  '(?:items?|results?|records?|rows?|elements|entries|hits|objects|matches|docs|documents|resources|data|values)';
const POINTER =
  '(?:page|paging|pagination|cursor|token|url|uri|link|href|path|offset|marker|key|start|index|position|number|num|no|range|continuation|after|from|skip|at|maxid|str)';
const whole = (pattern: string): RegExp => new RegExp(`^(?:${pattern})$`);

const NEXT = whole(
  `${POINTER}*next(?:${POINTER}|${ROWS})*|continu(?:e|ation)${POINTER}*|lastevaluated\\w+|resumptiontoken`,
);
const NEXT_PART = whole(`${POINTER}+`);
const BOOKMARK = whole(
  '(?:end|after|page|last)?cursor|(?:page|paging|pagination)(?:token|key|state)|after(?:key|url)?|marker|bookmark|scrollid',
);
const HAS_MORE = whole(
  `(?:has|is)?(?:more|next)(?:${ROWS}|pages?|available|exists?|incollection|remaining)*`,
);
const IS_LAST = whole(
  `(?:is)?(?:last|(?:last|final)(?:page|batch))|(?:endof|nomore)(?:${ROWS}|stream|list|pages?)`,
);
/** These two say that rows are missing, but their opposite does not say that the page is the last. */
const IS_CUT = whole(
  `(?:is|${ROWS})?(?:truncated|incomplete|partial)${ROWS}?|exceeded\\w*limit|has(?:more|additional)(?!before|prev)\\w+`,
);
const IS_DONE = whole('(?:is)?(?:done|complete)');
const PAGE_COUNT = whole(
  '(?:total|num|nb|max|(?:total)?(?:number|num|no)of)?pages|(?:total)?pages?(?:count|total)|(?:total|last|max)page',
);
const VAGUE_TOTAL = whole('total|count|totalsize|found');
const OFFSET = whole('offset|skip|from|start(?:at|index|position)?');
const PAGE_NUMBER = whole('(?:current)?page(?:number|num|no|index)?|number');
const PAGE_SIZE = whole(`limit|${ROWS}?perpage|pagesize|maxresults`);
const PAGING_GROUP = /meta|pag(?:e|ing|ination|er)|info|cursor|attr|header/;
const MONEY = /^(currency|subtotal|tax(?!onom)|vat|shipping|discount)/;

/** `responsePath` gives the name of the rows. */
export function signsOf(received: Received, responsePath = ''): PageSigns {
  const { data } = received;
  const fields = envelopeOf(received);
  const { flag, isLast } = flagsIn(fields);
  // The counts and links beside one record are of the collection that it is in.
  if (data.kind === 'object' && fieldsOf(data).has('id')) return { flag, isLast };

  const pointers = fields.filter(isNext);
  const next = isLast ? undefined : (pointers.find(isLink) ?? pointers.find(leadsOn));
  if (data.kind === 'object') return { flag, isLast, next };

  const { rows } = received;
  const numbers = fields.filter(({ node }) => countIn(node) !== undefined);
  const named = (pattern: RegExp, ...values: number[]): EnvelopeField | undefined =>
    numbers.find(
      ({ name, text, group }) => pattern.test(name) && values.includes(Number(text)) && isAboutRows(group),
    );
  const [offset, pageNumber] = [named(OFFSET, 0, 1), named(PAGE_NUMBER, 0, 1)];
  const pageCount = pageCountIn(numbers, pageNumber);
  const isOnly = isLast || pageCount?.value === 1;
  const totals = totalsIn(numbers, responsePath).filter(
    (field) => !VAGUE_TOTAL.test(field.name) || (!isOnly && countsRows(field, rows)),
  );
  const [total] = totals.map(countOf).sort((a, b) => b.value - a.value);
  const signs = { next, flag, isLast, total, pageCount, offset, pageNumber };

  // Weaker signs count only when nothing says that the page is the last. A `count` may be of the page alone.
  const isCounted = total?.value === rows.length && totals.some(({ name }) => /total|found/.test(name));
  if (isOnly || isCounted || rows.length === 0 || !pointers.every(leadsOn)) return signs;
  const isFilled = !total && !pageCount && (offset ?? pageNumber) !== undefined;
  return {
    ...signs,
    bookmark: fields.find((field) => isBookmark(field) && leadsOn(field)),
    filledSize: isFilled ? named(PAGE_SIZE, rows.length) : undefined,
  };
}

function flagsIn(fields: readonly EnvelopeField[]): Pick<PageSigns, 'flag' | 'isLast'> {
  const find = (
    among: readonly EnvelopeField[],
    pattern: RegExp,
    value: boolean,
  ): EnvelopeField | undefined =>
    among.find(({ name, node }) => pattern.test(name) && isFlag(name, node, value));
  const raised = find(fields, HAS_MORE, true) ?? find(fields, IS_CUT, true);
  if (raised) return { flag: { path: raised.path, whenMore: true }, isLast: false };
  const aboutRows = fields.filter(({ group }) => isAboutRows(group));
  const lowered =
    find(fields, IS_LAST, false) ??
    find(
      aboutRows.filter(({ group }) => !isRecord(group)),
      IS_DONE,
      false,
    );
  if (lowered) return { flag: { path: lowered.path, whenMore: false }, isLast: false };
  return { isLast: (find(aboutRows, HAS_MORE, false) ?? find(aboutRows, IS_LAST, true)) !== undefined };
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
  if (NEXT.test(group.name) && group.kind === 'beside rows') return NEXT_PART.test(name);
  if (name === 'offset')
    return node.kind === 'string' && !/^(UTC|GMT|Z)?[+-]?[\d:.]*$/.test(text) && isAboutRows(group);
  const hasParts = node.kind === 'object' && node.entries.some(([key]) => NEXT_PART.test(nameOf(key)));
  return NEXT.test(name) && !hasParts;
}

function isBookmark({ name, node, group }: EnvelopeField): boolean {
  return (
    BOOKMARK.test(name) &&
    node.kind !== 'boolean' &&
    (node.kind !== 'object' || name.endsWith('key')) &&
    isAboutRows(group)
  );
}

function leadsOn({ node, text }: EnvelopeField): boolean {
  return isSet(node) && !['0', '-1'].includes(text);
}

function countOf({ path, text }: EnvelopeField): Count {
  return { path, value: Number(text) };
}

/** Whether it has an offset, a page number or a page size, by a name that can mean nothing else. */
function hasPlace({ names }: Group): boolean {
  return names.some(
    (name) =>
      !['number', 'from', 'start'].includes(name) &&
      [OFFSET, PAGE_NUMBER, PAGE_SIZE].some((each) => each.test(name)),
  );
}

function isAboutRows(group: Group): boolean {
  return group.kind !== 'beside rows' || PAGING_GROUP.test(group.name) || hasPlace(group);
}

/** The rows are a part of one thing, such as an order or a book, which has numbers of its own. */
function isRecord(group: Group): boolean {
  return !hasPlace(group) && group.names.some((name) => /^(id|title|name)$/.test(name));
}

function pageCountIn(numbers: readonly EnvelopeField[], pageNumber?: EnvelopeField): Count | undefined {
  const found = numbers.find(
    ({ name, group }) =>
      PAGE_COUNT.test(name) && (name === 'totalpages' || isAboutRows(group)) && !isRecord(group),
  );
  const countsFromZero = found?.name === 'lastpage' && pageNumber?.text === '0';
  return found && { path: found.path, value: Number(found.text) + Number(countsFromZero) };
}

/** A total may also be named for the rows: `total_users` or `user_count` beside `users`. */
function totalsIn(numbers: readonly EnvelopeField[], responsePath: string): EnvelopeField[] {
  const rows = `(?:${ROWS}|${nameOf(responsePath.replace(/^.*\./, '')).replace(/s$/, '') || 'item'}s?)`;
  const pattern = whole(
    `total(?:count|found|available|(?:(?:number|num)(?:of)?)?${rows}(?:count)?)|${rows}(?:total|count)|(?:num|nb|numberof|number)(?:found|matched|${rows})`,
  );
  const filtered = numbers.filter(({ name }) =>
    whole(`(?:total|${ROWS})?filtered(?:count|total)?`).test(name),
  );
  if (filtered.length > 0) return filtered;
  return numbers.filter(
    ({ name, group }) =>
      pattern.test(name) ||
      (VAGUE_TOTAL.test(name) && isAboutRows(group)) ||
      (name === 'value' && group.name === 'total' && !group.names.some((each) => MONEY.test(each))),
  );
}

/** A bare `total` counts rows, unless it is a sum, such as that of an order's lines. */
function countsRows({ name, text, group }: EnvelopeField, rows: readonly JsonNode[]): boolean {
  if (hasPlace(group) || group.kind === 'headers' || Number(text) === rows.length) return true;
  const hasOwnSum = group.names.some((each) => /^(total(amount|price|cost|value)|amount|sum)$/.test(each));
  const mayBeMoney = name === 'total' && !hasOwnSum;
  return !isSumOfRows(Number(text), rows, {
    isAmongMoney: mayBeMoney && group.names.some((each) => MONEY.test(each)),
    isOfRecord: mayBeMoney && isRecord(group),
  });
}
