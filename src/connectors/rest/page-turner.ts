/** Decides after each page of a lookup whether to go on, and whether the last one really was the last. */
import { didYouMean, type ErrorDetails, type NirvError } from '../../sql/errors.js';
import type { JsonNode } from '../../sql/values/json.js';
import type { CallContext } from '../contract.js';
import { envelopeOf } from './envelope.js';
import { signsOf, type Count, type PageSigns } from './page-signs.js';
import { paginationLine } from './pagination-line.js';
import {
  countIn,
  flagIn,
  HEADER_PATH,
  looksFull,
  nextLink,
  nextPosition,
  valueAt,
  type Paging,
  type Position,
  type Received,
} from './paging.js';
import type { TableDefinition } from './table-definition.js';

export const CHECK_PAGINATION = { hint: "Check the table's pagination against the API's manual." };

export class PageTurner {
  private readonly read = { pages: 0, rows: 0, lastWithRows: 0 };
  /** The least that any page gave: rows added meanwhile are not owed. */
  private total?: Count;
  private pageCount?: Count;
  /** A total on the first page that may not be a count of rows. */
  private weakTotal?: Count;
  private cursor?: string;
  /** A page has said that it is the last. What the pages beyond the end say counts for nothing. */
  private hasEnded = false;
  /** A page that has rows has said so. */
  private endedOnRows = false;
  /** The `pagination` line that the first page calls for. */
  private line = '';
  /** The fields of the first page's token, if it has two. No `pagination` can send both. */
  private tokenParts?: string;

  constructor(
    private readonly paging: Paging,
    private readonly definition: TableDefinition,
    private readonly failure: (problem: string, details: ErrorDetails) => NirvError,
    private readonly redact: (text: string) => string,
    private readonly doubt: CallContext['notice'],
  ) {}

  /** Undefined after the last page. It throws if paging ends while the server says that there is more. */
  next(received: Received): Position | undefined {
    const { read } = this;
    read.pages++;
    read.rows += received.rows.length;
    if (received.rows.length > 0) read.lastWithRows = read.pages;
    const signs = signsOf(received, this.definition.response_path);
    if (read.pages === 1) {
      this.line = paginationLine(signs, received, this.definition);
      this.weakTotal = signs.weak.total;
      this.tokenParts =
        signs.next && signs.secondPart && `"${signs.next.path}" and "${signs.secondPart.path}"`;
    }
    this.hasEnded ||= signs.isLast;
    this.endedOnRows ||= signs.isLast && received.rows.length > 0;
    const next = received.response.status === 204 ? undefined : this.advance(received, signs);
    if (next) return next;
    this.checkCounts(this.endsPlainly(received));
    if (!this.reportWeakSign(signs)) this.reportMissingPath(received);
    return undefined;
  }

  /** Whether a count or a flag has confirmed that the rows read are all there are. */
  isEndConfirmed(): boolean {
    const { paging, read, total, pageCount } = this;
    const hasFlag = (paging.has_more_path ?? paging.is_last_path) !== undefined;
    const isCounted = total?.value === read.rows || pageCount?.value === read.lastWithRows;
    // Where the offset is a page number, a page beyond the end says that it is the last, too.
    return isCounted || (hasFlag && read.lastWithRows === read.pages) || this.endedOnRows;
  }

  /** Some servers end with a cursor of 0 or -1, which leads back to the start. Ask when a page repeats. */
  endsByWrapping(): boolean {
    if (!/^"?(0|-1)"?$/.test(this.cursor ?? '')) return false;
    this.checkCounts(true);
    return true;
  }

  private advance(received: Received, signs: PageSigns): Position | undefined {
    const { paging, read } = this;
    const flag = this.declaredFlag(received);
    const isCounted = this.count(received, signs);
    if (flag?.more === false || (isCounted && !flag)) return undefined;

    const heedsSigns = !this.hasEnded && paging.check_end !== false;
    const seen = heedsSigns ? signs.flag : undefined;
    // Page numbers never run out, so only a flag that promises another page may lead past an empty one.
    const flagPath = flag?.path ?? (seen?.isCut && 'start' in paging ? undefined : seen?.path);
    // A server that filters its rows after it has cut them into pages can give an empty page before the last.
    const goesOn = flagPath !== undefined || read.pages < (this.pageCount?.value ?? 0);
    const next = nextPosition(paging, received, read, goesOn);
    const cursor = next && 'value' in next && paging.style === 'cursor' ? next.value.json : undefined;
    // A feed ends with an empty page that gives back the cursor which it was sent.
    const standsStill = cursor !== undefined && cursor === this.cursor && received.rows.length === 0;
    this.cursor = cursor;
    if (next && !standsStill) return next;

    const sign = flagPath === undefined ? this.pointerIn(received, signs) : `"${flagPath}"`;
    if (sign === undefined || paging.check_end === false) return undefined;
    throw this.shortfall(`has ${this.redact(sign)}, but the table's pagination finds no next page`);
  }

  private declaredFlag(received: Received): { path: string; more: boolean } | undefined {
    const { has_more_path, is_last_path } = this.paging;
    const path = has_more_path ?? is_last_path;
    const value = this.declared(received, path, flagIn);
    return path === undefined || value === undefined
      ? undefined
      : { path, more: value === (path === has_more_path) };
  }

  /** Notes the page's counts, and says whether one that may end paging has been reached. */
  private count(received: Received, signs: PageSigns): boolean {
    const { paging, read } = this;
    const declared = (path?: string): Count | undefined => {
      const value = this.declared(received, path, countIn);
      return path === undefined || value === undefined ? undefined : { path, value };
    };
    const [total, pageCount] = [declared(paging.total_path), declared(paging.pages_path)];
    const least = (known?: Count, stated?: Count): Count | undefined =>
      stated && (!known || stated.value < known.value) ? stated : known;
    // Some servers count 0 rows on a page beyond the end.
    if (received.rows.length > 0 || read.pages === 1) {
      const startsLate = 'start' in paging && paging.start > 1;
      this.total = least(this.total, paging.total_path || startsLate ? total : signs.total);
      this.pageCount = least(this.pageCount, paging.pages_path || startsLate ? pageCount : signs.pageCount);
    }
    // Some servers count only the page in X-Total-Count, which on the first page looks the same.
    const stated =
      total?.value ??
      (read.pages > 1 ? countIn(valueAt(received, `${HEADER_PATH}x-total-count`)) : undefined);
    return ('start' in paging && read.rows === stated) || read.pages >= (pageCount?.value ?? Infinity);
  }

  /** The first page must have a declared field. Servers leave out a total that they gave before, or a flag that is false. */
  private declared<T>(
    received: Received,
    path: string | undefined,
    read: (node?: JsonNode) => T | undefined,
  ): T | undefined {
    if (path === undefined) return undefined;
    const node = valueAt(received, path);
    const value = read(node);
    if (value !== undefined || (this.read.pages > 1 && (!node || node.kind === 'null'))) return value;
    throw this.failure(`has no usable "${path}"`, CHECK_PAGINATION);
  }

  /** What points to a next page, other than the place that the table's pagination names. */
  private pointerIn(
    received: Received,
    { next, bookmark, filledSize, total, likelyTotal, lastPage, promise }: PageSigns,
  ): string | undefined {
    const { paging } = this;
    // Some servers point to the next page without looking whether it has rows, so a count is trusted first.
    if ('start' in paging) {
      const isDone = this.hasEnded || this.total !== undefined || this.pageCount !== undefined;
      if (isDone || !next || countIn(next.node) !== undefined) return undefined;
      return `no rows and "${next.path}"`;
    }
    // Where the place of the next page is declared and says "none", other fields do not overrule it.
    if (paging.next_path !== undefined && valueAt(received, paging.next_path)) return undefined;
    if (nextLink(received.response) !== undefined) return 'a Link header';
    if (promise !== undefined) return `"${promise}"`;
    if (this.read.pages > 1) return undefined;
    if (bookmark) return `"${bookmark.path}"`;
    if (paging.next_path !== undefined) return undefined;
    if (!this.isEndConfirmed() && lastPage) return 'a "last" link to a later page';
    if (likelyTotal) return `a full page, and ${likelyTotal.value} as "${likelyTotal.path}"`;
    if (filledSize) return `as many rows as "${filledSize.path}" allows`;
    return received.response.status === 206 && !total ? 'status 206' : undefined;
  }

  /** Whether the table's own flag or `next_path` says that the last page is the last, and is not just misspelt. */
  private endsPlainly(received: Received): boolean {
    const { paging, read } = this;
    if (received.response.status !== 204 && this.declaredFlag(received)?.more === false) return true;
    if ('start' in paging || paging.next_path === undefined) return false;
    return read.pages > 1 || !!valueAt(received, paging.next_path) || !looksFull(read.rows, paging.size);
  }

  private checkCounts(endsPlainly: boolean): void {
    const { paging, read, total, pageCount } = this;
    if (paging.check_end === false) return;
    const failure = (ended: string, { path }: Count): NirvError =>
      this.shortfall(`ends the table after ${ended}, as "${this.redact(path)}" counts them`);
    if (total && read.rows < total.value) {
      const ended = `${read.rows} of ${total.value} rows`;
      if (!endsPlainly || paging.total_path !== undefined) throw failure(ended, total);
      // A total that the table does not name may be an estimate, as that of a search often is.
      this.doubt(
        `ends the table after ${ended}, as "${this.redact(total.path)}" counts them`,
        'If that total is exact, name it as total_path to make this an error. If it is an estimate, add check_end = false.',
      );
    }
    // If pages count from 0 and the first was missed, the last that was asked for is empty.
    const pages = paging.style === 'page' && paging.start > 0 ? read.lastWithRows : read.pages;
    if (pageCount && pageCount.value > 1 && pages < pageCount.value)
      throw failure(`${pages} of ${pageCount.value} pages`, pageCount);
  }

  private reportWeakSign({ weak }: PageSigns): boolean {
    const { paging, read, weakTotal } = this;
    if (paging.check_end === false) return false;
    const isUnpaged = read.pages === 1 && !('start' in paging) && paging.next_path === undefined;
    const isShort = weakTotal && read.rows < weakTotal.value && paging.total_path === undefined;
    const sign =
      (isShort ? weakTotal : undefined) ??
      weak.flag ??
      (isUnpaged
        ? (weak.next ?? weak.count ?? (this.isEndConfirmed() ? undefined : weak.remaining))
        : undefined);
    if (!sign) return false;
    const hint = isUnpaged
      ? `If rows are missing, give the table ${this.redact(this.line)}, and check any param in it against the API's manual. If not, give it pagination = { style = "none" }.`
      : `${CHECK_PAGINATION.hint} If no rows are missing, add check_end = false.`;
    this.doubt(`has "${this.redact(sign.path)}", which may mean that there are more rows`, hint);
    return true;
  }

  /** An only page may leave out its cursor, but a misspelt `next_path` looks the same. */
  private reportMissingPath(received: Received): void {
    const { paging, read } = this;
    if ('start' in paging || paging.next_path === undefined || paging.check_end === false) return;
    if (read.pages > 1 || read.rows === 0 || this.isEndConfirmed() || valueAt(received, paging.next_path))
      return;
    const others = envelopeOf(received).filter(
      ({ node, group }) => node.kind !== 'object' && group.kind !== 'other data',
    );
    const guess = didYouMean(
      paging.next_path,
      others.map(({ path }) => path),
    );
    if (guess === undefined && !looksFull(read.rows, paging.size)) return;
    this.doubt(
      `has no "${paging.next_path}", so the table ends after one page of ${read.rows} rows`,
      `${this.redact(guess ?? CHECK_PAGINATION.hint)} If no rows are missing, add check_end = false.`,
    );
  }

  private shortfall(problem: string): NirvError {
    const { paging, read, tokenParts } = this;
    if (tokenParts !== undefined)
      return this.failure(problem, {
        hint: `The next page needs both ${this.redact(tokenParts)}, and a cursor is one value. Narrow the request to fit one page. To read one page only, give the table pagination = { style = "none" }.`,
      });
    // Paging that has found no second page is taken to be missing, and any other to be nearly right.
    const hint =
      read.pages === 1 && !('start' in paging)
        ? `Give the table ${this.redact(this.line)}, and check any param in it against the API's manual. To read one page only, set its style to "none".`
        : `${CHECK_PAGINATION.hint} If the server limits how far it can be paged, narrow the query. If it tells of rows that it never gives, add check_end = false.`;
    return this.failure(problem, { hint });
  }
}
