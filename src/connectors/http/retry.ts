/** Which failures are worth another attempt, and how long to wait for it. */
import type { HttpResponse } from './exchange.js';
import type { HttpSettings } from './settings.js';

/** 529 is Anthropic's "overloaded". */
const PASSING_STATUSES = new Set([408, 429, 500, 502, 503, 504, 529]);

export function mayPass(status: number): boolean {
  return PASSING_STATUSES.has(status);
}

/** `Retry-After` in seconds. A date is measured from the response's own `Date`, since clocks differ. */
export function retryAfter({ headers }: HttpResponse): number | undefined {
  const text = headers['retry-after']?.trim() ?? '';
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text);
  const sent = Date.parse(headers.date ?? '');
  const wait = Date.parse(text) - (Number.isNaN(sent) ? Date.now() : sent);
  return Number.isNaN(wait) ? undefined : Math.max(0, wait / 1000);
}

/** Random within its upper half, so that requests which failed together do not return together. */
export function backOff(retries: number, { retry_delay, max_retry_delay }: HttpSettings): number {
  return Math.min(retry_delay * 2 ** Math.min(retries, 30), max_retry_delay) * (1 - Math.random() / 2);
}
