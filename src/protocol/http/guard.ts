/** Keeps other web pages from driving a listener, with or without logins. */
import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { ListenerConfig } from '../contract.js';
import { badRequest } from './exchange.js';

/** Gives the request's URL. A page can point a name of its own at this address, so only known names will do. */
export function checkOrigin(
  { headers, method, url: path = '' }: IncomingMessage,
  isEncrypted: boolean,
  config: ListenerConfig,
): URL {
  const base = `${isEncrypted || headers['x-forwarded-proto'] === 'https' ? 'https' : 'http'}://${headers.host ?? ''}`;
  if (!/^[\w.:[\]-]+$/.test(headers.host ?? '') || !path.startsWith('/') || !URL.canParse(base + path))
    throw badRequest('the request has no valid Host and path');
  const url = new URL(base + path);
  const known = ['localhost', config.bind_address, ...(config.allowed_hosts ?? [])].map((name) =>
    name.toLowerCase(),
  );
  if (!isIP(url.hostname.replace(/^\[|\]$/g, '')) && !known.includes(url.hostname))
    throw new NirvError(
      SqlState.insufficientPrivilege,
      `this listener does not go by the name ${url.hostname}`,
      { hint: 'Add it to allowed_hosts in [[protocol_adapters]].' },
    );
  const followsLink = method === 'GET' && url.pathname === '/' && headers['sec-fetch-dest'] === 'document';
  const isForeign =
    (headers.origin !== undefined && headers.origin !== url.origin) ||
    /-site$/.test(String(headers['sec-fetch-site']));
  if (isForeign && !followsLink)
    throw new NirvError(
      SqlState.insufficientPrivilege,
      'this listener takes no requests from other web pages',
    );
  return url;
}
