/** Tells a header from the titles above it and the data below it. */

export interface Line {
  readonly line: number;
  readonly cells: readonly string[];
}

const MAX_TITLE_LINES = 30;

/** A number, a date or a time, in any spelling. */
export function looksLikeValue(cell: string): boolean {
  return /^[-+]?\.?\d[\d.,:/ -]*$/.test(cell.trim());
}

function filled({ cells }: Line): string[] {
  return cells.filter((cell) => cell.trim() !== '');
}

/**
 * The index of the header among lines that are not blank. Passing over a line that is data would lose a
 * row, so any doubt keeps the first line.
 */
export function findHeader(lines: readonly Line[]): number {
  const candidates = lines.slice(0, MAX_TITLE_LINES + 1);
  return Math.max(
    0,
    candidates.findLastIndex((_, index) => index > 0 && isHeaderBelowTitles(lines, index)),
  );
}

function isHeaderBelowTitles(lines: readonly Line[], index: number): boolean {
  const titles = lines.slice(0, index);
  const [header, ...rows] = lines.slice(index, index + 20);
  if (!header || rows.length === 0) return false;
  const names = filled(header);
  const lastGap = titles.findLastIndex((title, at) => (lines[at + 1]?.line ?? 0) > title.line + 1);
  const isComment = ({ cells }: Line): boolean => /^(#|\/\/)./.test(cells[0] ?? '');
  const isTitle = (title: Line, at: number): boolean => {
    const cells = filled(title);
    const isMostlyFilled = title.cells.length === header.cells.length && cells.length * 2 > names.length;
    if (cells.length >= names.length || isMostlyFilled) return false;
    return at <= lastGap || isComment(title) || (cells.length === 1 && cells[0] === title.cells[0]);
  };
  if (!titles.every(isTitle) || looksLikeValue(names[0] ?? '')) return false;

  const followsGap = lastGap === index - 1;
  if (names.some(looksLikeValue)) return followsGap && titles.every((title) => filled(title).length === 1);
  const namesValues = header.cells.some(
    (_, at) => rows.filter(({ cells }) => looksLikeValue(cells[at] ?? '')).length > rows.length / 2,
  );
  const followsSentence = names.length > 2 && titles.every(({ cells }) => /\S \S/.test(cells[0] ?? ''));
  return followsGap || namesValues || followsSentence || titles.every(isComment);
}
