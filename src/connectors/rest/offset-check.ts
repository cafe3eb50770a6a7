/** Paging by offset assumes that the offset counts the rows that were given. This compares pages to see whether it does. */
import type { JsonNode } from '../../sql/values/json.js';
import { nodeAt } from './json-path.js';
import { looksFull } from './paging.js';

export interface PageFault {
  readonly problem: string;
  readonly hint: string;
  /** False where a sound table could give the same pages. */
  readonly isCertain: boolean;
}

type Rows = readonly JsonNode[];

export class OffsetCheck {
  private first: Rows = [];
  private previous: Rows = [];
  private longest = 0;

  /** Finds rows that come twice, as they do after a page from which the server has hidden some. */
  add(rows: Rows): PageFault | undefined {
    const [head] = rows;
    if (!head) return undefined;
    const before = this.previous.map(({ text }) => text);
    if (before.length === 0) this.first = rows;
    this.previous = rows;
    this.longest = Math.max(this.longest, rows.length);

    const at = before.indexOf(head.text);
    const overlaps = at >= 0 && before.slice(at).every((text, index) => text === rows[index]?.text);
    if (!overlaps || new Set(before).size < before.length) return undefined;
    const [wasShort, hasId] = [before.length < this.longest, idOf(head) !== undefined];
    if (!wasShort && !hasId) return undefined;
    return {
      problem: 'starts with a row that the page before it gave too',
      hint: 'The server may hide rows after it has counted the offset, or rows were added meanwhile. Page by "page", "cursor" or "link" if the API can. To accept repeated rows, add check_end = false.',
      isCertain: wasShort && hasId,
    };
  }

  /** An offset that is really a page number jumps from a full page to beyond the end. */
  endsOnFullPage(size: number | undefined): boolean {
    const { length } = this.first;
    return length > 1 && this.previous.length === length && looksFull(length, size);
  }

  /** `rows` are those at one more than the first offset, which should share all but one with the first page. */
  compareShifted(rows: Rows, param: string, start: number): PageFault | undefined {
    const keyOf = (row: JsonNode): string => idOf(row) ?? row.text;
    const known = new Set(this.first.map(keyOf));
    if (rows.length === 0 || rows.some((row) => known.has(keyOf(row)))) return undefined;
    return {
      problem: `shows that "${param}" does not count rows: ${start} and ${start + 1} give no row in common`,
      hint: `If it is a page number, give the table pagination = { style = "page", param = ${JSON.stringify(param)}, start = ${start} }. If not, add check_end = false.`,
      // Rows with no id may differ only in a field that changes with each request.
      isCertain: rows.every((row) => idOf(row) !== undefined),
    };
  }
}

function idOf(row: JsonNode): string | undefined {
  return ['id', 'Id', 'ID', '_id', 'uuid'].map((key) => nodeAt(row, key)).find(Boolean)?.text;
}
