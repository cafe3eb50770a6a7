/** The parts of a workbook that its sheets refer to (ECMA-376, SpreadsheetML). */
import { posix } from 'node:path';
import type { Archive } from './archive.js';

export interface Sheet {
  readonly name: string;
  readonly part: string;
  readonly isHidden: boolean;
}

export interface Workbook {
  readonly sheets: readonly Sheet[];
  readonly strings: readonly string[];
  /** The number format of each cell style. */
  readonly formats: readonly string[];
  /** Whether days count from 1904, and not from 1900. */
  readonly from1904: boolean;
  /** Whether its writer asks for every formula to be calculated when it is opened. */
  readonly needsCalculation: boolean;
}

interface Relationship {
  readonly id: string;
  readonly type: string;
  readonly part: string;
}

export async function readWorkbook(archive: Archive): Promise<Workbook> {
  const main = (await readRelationships(archive, '')).find(({ type }) => type === 'officeDocument');
  if (!main) throw new Error('it holds no document');
  const related = await readRelationships(archive, main.part);
  const sheets: Sheet[] = [];
  let [from1904, needsCalculation] = [false, false];
  await archive.read(main.part, {
    open(name, attribute) {
      const isSet = (flag: string): boolean => ['1', 'true'].includes(attribute(flag) ?? '');
      if (name === 'workbookPr') from1904 ||= isSet('date1904');
      if (name === 'calcPr') needsCalculation = isSet('fullCalcOnLoad');
      const target = name === 'sheet' ? related.find(({ id }) => id === attribute('id')) : undefined;
      if (target?.type !== 'worksheet') return;
      const isHidden = (attribute('state') ?? 'visible') !== 'visible';
      sheets.push({ name: attribute('name') ?? '', part: target.part, isHidden });
    },
  });
  const [strings, styles] = ['sharedStrings', 'styles'].map((wanted) =>
    related.find(({ type }) => type === wanted),
  );
  return {
    sheets,
    from1904,
    needsCalculation,
    strings: strings ? await readStrings(archive, strings.part) : [],
    formats: styles ? await readFormats(archive, styles.part) : [],
  };
}

/** Characters that XML cannot hold are written as `_x000D_`. */
export function unescapeText(text: string): string {
  return text.replace(/_x([\da-fA-F]{4})_/g, (escape, code: string) =>
    code === '0000' ? escape : String.fromCharCode(parseInt(code, 16)),
  );
}

async function readRelationships(archive: Archive, owner: string): Promise<Relationship[]> {
  const folder = posix.dirname(owner);
  const relationships: Relationship[] = [];
  await archive.read(posix.join(folder, '_rels', `${posix.basename(owner)}.rels`), {
    open(name, attribute) {
      if (name !== 'Relationship') return;
      const part = posix.resolve('/', folder, attribute('Target') ?? '').slice(1);
      relationships.push({ id: attribute('Id') ?? '', type: posix.basename(attribute('Type') ?? ''), part });
    },
  });
  return relationships;
}

async function readStrings(archive: Archive, part: string): Promise<string[]> {
  const strings: string[] = [];
  const inside = new Set<string>();
  let value = '';
  await archive.read(part, {
    open: (name) => inside.add(name),
    text(text) {
      // `rPh` holds a guide to pronunciation.
      if (inside.has('t') && !inside.has('rPh')) value += text;
    },
    close(name) {
      inside.delete(name);
      if (name !== 'si') return;
      strings.push(unescapeText(value));
      value = '';
    },
  });
  return strings;
}

async function readFormats(archive: Archive, part: string): Promise<string[]> {
  const custom = new Map<number, string>();
  const styles: number[] = [];
  const inside = new Set<string>();
  await archive.read(part, {
    open(name, attribute) {
      inside.add(name);
      const id = Number(attribute('numFmtId') ?? 0);
      if (name === 'numFmt' && inside.has('numFmts')) custom.set(id, attribute('formatCode') ?? '');
      if (name === 'xf' && inside.has('cellXfs')) styles.push(id);
    },
    close: (name) => inside.delete(name),
  });
  return styles.map((id) => custom.get(id) ?? builtInFormat(id));
}

/** Only what kind of value a built-in format shows matters here, not how it shows it. */
function builtInFormat(id: number): string {
  const within = (first: number, last: number): boolean => id >= first && id <= last;
  if (id === 46) return '[h]:mm:ss';
  if (within(18, 21) || within(32, 33) || id === 45 || id === 47) return 'h:mm';
  return within(14, 22) || within(27, 36) || within(50, 58) ? 'yyyy-mm-dd' : 'General';
}
