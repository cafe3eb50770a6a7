import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import iconv from 'iconv-lite';

const CITIES = ['Zürich', 'Lyon', 'Málaga', 'Leeds', 'Århus'];
const ROWS_AT_ONCE = 10_000;

export const ordersReport = (table: string) =>
  `select city, count(*), sum(amount), max(placed) from ${table} group by 1 order by 1`;

/** Writes a file of about this size, and gives the right answer to `ordersReport` as text. */
export async function writeOrders(path: string, megabytes: number, encoding = 'utf8'): Promise<string[][]> {
  const totals = CITIES.map((city) => ({ city, count: 0, cents: 0, last: '' }));
  const days = Array.from({ length: 1826 }, (_, day) =>
    new Date(Date.UTC(2020, 0, day + 1)).toISOString().slice(0, 10),
  );
  const money = (cents: number) => `${Math.floor(cents / 100)}.${String(cents % 100).padStart(2, '0')}`;

  function* chunks() {
    yield iconv.encode('id,city,amount,placed,note\n', encoding, { addBOM: encoding === 'utf16le' });
    for (let id = 1, bytes = 0; bytes < megabytes * 1e6;) {
      let text = '';
      for (const end = id + ROWS_AT_ONCE; id < end; id++) {
        const [total, cents, day] = [
          totals[id % totals.length],
          (id * 7919) % 1_000_000,
          days[id % days.length],
        ];
        text += `${id},${total.city},${money(cents)},${day},"order ${id}, sent by post"\n`;
        total.count++;
        total.cents += cents;
        if (day > total.last) total.last = day;
      }
      const chunk = iconv.encode(text, encoding);
      bytes += chunk.length;
      yield chunk;
    }
  }

  await pipeline(chunks, createWriteStream(path));
  return totals
    .sort((a, b) => (a.city < b.city ? -1 : 1))
    .map(({ city, count, cents, last }) => [city, String(count), money(cents), last]);
}
