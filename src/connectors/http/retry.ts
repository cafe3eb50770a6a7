/** Which failures are worth another attempt, and how long to wait for it. */
import type { HttpResponse } from './exchange.js';
import type { HttpSettings } from './settings.js';

/** 529 is Anthropic's "overloaded". */
const PASSING_STATUSES = new Set([408, 429, 500, 502, 503, 504, 529]);
const SECONDS = /^\d+(\.\d+)?$/;
/** What GitHub asks for after a secondary rate limit that names no time. */
const SECONDARY_LIMIT_SECONDS = 60;
/** A reset time below this, a day in 2001, is a number of seconds from now. */
const LEAST_EPOCH_SECONDS = 1e9;

/** GitHub, Google and others answer 403 where 429 is meant. */
export function isRateLimit(response: HttpResponse): boolean {
  const { status, headers, body } = response;
  if (status !== 403) return status === 429;
  return (
    'retry-after' in headers ||
    isQuotaSpent(response) ||
    /secondary rate limit|rate ?limit ?exceeded/i.test(body)
  );
}

export function mayPass(response: HttpResponse): boolean {
  return PASSING_STATUSES.has(response.status) || isRateLimit(response);
}

/** The wait that the server asks for, in seconds. A time is measured from the response's own `Date`, since clocks differ. */
export function retryAfter(response: HttpResponse): number | undefined {
  const { headers, body } = response;
  const sent = Date.parse(headers.date ?? '');
  const until = (time: number): number =>
    Math.max(0, (time - (Number.isNaN(sent) ? Date.now() : sent)) / 1000);
  const [after = '', reset = ''] = [headers['retry-after']?.trim(), headers['x-ratelimit-reset']?.trim()];
  if (SECONDS.test(after)) return Number(after);
  if (!Number.isNaN(Date.parse(after))) return until(Date.parse(after));
  if (!isQuotaSpent(response) || !SECONDS.test(reset))
    return /secondary rate limit/i.test(body) ? SECONDARY_LIMIT_SECONDS : undefined;
  const time = Number(reset);
  if (time < LEAST_EPOCH_SECONDS) return time;
  // Some servers count milliseconds since 1970.
  return until(time < LEAST_EPOCH_SECONDS * 1000 ? time * 1000 : time);
}

function isQuotaSpent({ headers }: HttpResponse): boolean {
  return /^0(\.0+)?$/.test(headers['x-ratelimit-remaining']?.trim() ?? '');
}

/** Random within its upper half, so that requests which failed together do not return together. */
export function backOff(retries: number, { retry_delay, max_retry_delay }: HttpSettings): number {
  return Math.min(retry_delay * 2 ** Math.min(retries, 30), max_retry_delay) * (1 - Math.random() / 2);
}
