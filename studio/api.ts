/** Calls to the admin API. A login's proof stays in this page's memory. */
import { useCallback, useEffect, useState } from 'preact/hooks';
import type { z } from 'zod';
import type * as shapes from '../src/protocol/admin/shapes.js';

export type Shape<Name extends keyof typeof shapes> = z.output<(typeof shapes)[Name]>;
export type Failure = Shape<'failure'> & { readonly method?: string };
export type Column = NonNullable<Shape<'sqlEvent'>['columns']>[number];
export type Row = (string | null)[];

export class ApiError extends Error {
  constructor(readonly failure: Failure) {
    super(failure.message);
  }
}

export function failureOf(error: unknown): Failure {
  return error instanceof ApiError
    ? error.failure
    : {
        code: '08006',
        message: 'The connection to nirv was lost.',
        hint: 'Check that the server is running.',
      };
}

let authorization: string | undefined;

/** With no user, the secret is a token. */
export function proveWith(user: string, secret: string): void {
  authorization = user
    ? `Basic ${btoa(String.fromCharCode(...new TextEncoder().encode(`${user}:${secret}`)))}`
    : `Bearer ${secret}`;
}

async function send(path: string, method: string, body?: object, signal?: AbortSignal): Promise<Response> {
  const response = await fetch(`/admin/${path}`, {
    method,
    body: body && JSON.stringify(body),
    signal,
    headers: authorization ? { authorization } : {},
  });
  if (response.ok) return response;
  throw new ApiError((await response.json()) as Failure);
}

export async function call<T>(path: string, method = 'GET', body?: object): Promise<T> {
  return (await send(path, method, body)).json() as Promise<T>;
}

/** It throws unless the server has said that all is done. */
export async function runSql(
  request: Pick<Shape<'sqlRequest'>, 'sql' | 'explain'>,
  signal: AbortSignal,
  onEvent: (event: Shape<'sqlEvent'>) => void,
): Promise<void> {
  const reader = (await send('sql', 'POST', request, signal)).body
    ?.pipeThrough(new TextDecoderStream())
    .getReader();
  for (let rest = '', part = await reader?.read(); part?.value !== undefined; part = await reader?.read()) {
    const lines = (rest + part.value).split('\n');
    rest = lines.pop() ?? '';
    for (const event of lines.map((line) => JSON.parse(line) as Shape<'sqlEvent'>)) {
      if (event.error) throw new ApiError(event.error);
      onEvent(event);
      if (event.done) return;
    }
  }
  throw new Error('the answer was cut short');
}

export interface Loaded<T> {
  readonly data?: T;
  readonly failure?: Failure;
  readonly refresh: () => void;
}

export function useApi<T>(path: string, everyMs?: number): Loaded<T> {
  const [[state, setState], [round, setRound]] = [useState<Omit<Loaded<T>, 'refresh'>>({}), useState(0)];
  const refresh = useCallback(() => setRound((count) => count + 1), []);
  useEffect(() => {
    let [isWanted, timer] = [true, 0];
    const settle = (next: typeof state): void => {
      if (!isWanted) return;
      setState(next);
      if (everyMs) timer = window.setTimeout(refresh, everyMs);
    };
    call<T>(path).then(
      (data) => settle({ data }),
      (error: unknown) => settle({ failure: failureOf(error) }),
    );
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [path, round]);
  return { ...state, refresh };
}
