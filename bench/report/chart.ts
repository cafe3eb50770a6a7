import type { Finding } from '../workload.js';

const [LABELS, PLOT, ROW, TOP] = [470, 420, 24, 54];
/** The scale is logarithmic, from a quarter of the target to eight times it. */
const TICKS = [0.25, 0.5, 1, 2, 4, 8];
const [MET, MISSED] = ['#2a7ab0', '#d1495b'];

const escaped = (text: string) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('`', '');

function x(margin: number): number {
  const share = Math.log2(margin / TICKS[0]) / (TICKS.length - 1);
  return Math.round(LABELS + PLOT * Math.min(1, Math.max(0, share)));
}

/** A bar for each target: to the right by how far it was beaten, to the left by how far it was missed. */
export function drawChart(findings: readonly Finding[]): string {
  const [width, bottom] = [LABELS + PLOT + 190, TOP + findings.length * ROW];
  const grid = TICKS.flatMap((tick) => [
    `<path d="M${x(tick)} ${TOP - 6}V${bottom}" stroke="${tick === 1 ? '#222' : '#ddd'}"/>`,
    `<text x="${x(tick)}" y="${TOP - 12}" text-anchor="middle">${tick === 1 ? 'target' : `${tick < 1 ? 1 / tick : tick}×`}</text>`,
  ]);
  const bars = findings.flatMap(({ work, measured, margin }, index) => {
    const [y, colour] = [TOP + index * ROW, margin >= 1 ? MET : MISSED];
    const [left, right] = [x(1), x(margin)].sort((a, b) => a - b);
    return [
      `<text x="${LABELS - 12}" y="${y + 15}" text-anchor="end">${escaped(work)}</text>`,
      `<rect x="${left}" y="${y + 3}" width="${Math.max(2, right - left)}" height="${ROW - 8}" fill="${colour}"/>`,
      `<text x="${LABELS + PLOT + 12}" y="${y + 15}" fill="${colour}">${escaped(measured)}</text>`,
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${bottom + 12}" font-family="sans-serif" font-size="13" fill="#222">`,
    `<rect width="100%" height="100%" fill="#fff"/>`,
    `<text x="${x(1) - 10}" y="20" text-anchor="end" fill="${MISSED}">◀ short of the target</text>`,
    `<text x="${x(1) + 10}" y="20" fill="${MET}">beyond the target ▶</text>`,
    ...grid,
    ...bars,
    '</svg>\n',
  ].join('\n');
}
