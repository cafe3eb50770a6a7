/** OAuth 2.0 client credentials: RFC 6749, section 4.4. */
import { z } from 'zod';
import { NirvError, present, SqlState } from '../../sql/errors.js';
import { HttpClient } from '../http/http-client.js';
import { headerValue } from '../http/settings.js';
import { unlessAborted } from '../../sql/runtime/deadline.js';
import type { RestParameters } from './parameters.js';

/** A token is renewed a little before it expires. */
const USED_SHARE = 0.9;

const tokenResponse = z.object({
  access_token: headerValue.min(1),
  expires_in: z.coerce.number().positive().catch(Infinity),
});

export function basicCredentials(user: string, password: string): string {
  return Buffer.from(`${user}:${password}`).toString('base64');
}

function formEncoded(text: string): string {
  return new URLSearchParams({ '': text }).toString().slice(1);
}

export class AccessTokens {
  private readonly client: HttpClient;
  private readonly closed = new AbortController();
  private current?: { readonly token: string; readonly renewAt: number };
  private pending?: Promise<string>;

  constructor(
    private readonly name: string,
    private readonly parameters: RestParameters,
  ) {
    // The API's own headers may hold a key, which is not for the token server.
    const settings = { ...parameters, headers: {} };
    this.client = new HttpClient(name, new URL(present(parameters.token_url)).origin, settings);
  }

  /** Queries share one request for a token, so none of them may cancel it. */
  async get(signal: AbortSignal): Promise<string> {
    signal.throwIfAborted();
    if (this.current && performance.now() < this.current.renewAt) return this.current.token;
    this.pending ??= this.request().finally(() => (this.pending = undefined));
    return unlessAborted(this.pending, signal);
  }

  discard(token: string): void {
    if (this.current?.token === token) this.current = undefined;
  }

  close(): void {
    this.closed.abort();
    this.client.close();
  }

  private async request(): Promise<string> {
    const {
      token_url = '',
      client_id = '',
      client_secret = '',
      client_auth,
      scope,
      audience,
    } = this.parameters;
    const basic = basicCredentials(formEncoded(client_id), formEncoded(client_secret));
    for (const secret of [client_secret, basic]) this.client.keepSecret(secret);
    const form = new URLSearchParams({
      grant_type: 'client_credentials',
      ...(scope && { scope }),
      ...(audience && { audience }),
      ...(client_auth === 'body' && { client_id, client_secret }),
    });
    const headers = {
      'content-type': 'application/x-www-form-urlencoded',
      ...(client_auth !== 'body' && { authorization: `Basic ${basic}` }),
    };
    const asked = performance.now();
    const { body } = await this.client.send(
      { method: 'POST', url: new URL(token_url), headers, body: form.toString() },
      { signal: this.closed.signal },
    );
    try {
      const { access_token, expires_in } = tokenResponse.parse(JSON.parse(body));
      this.current = { token: access_token, renewAt: asked + expires_in * 1000 * USED_SHARE };
      return access_token;
    } catch {
      throw new NirvError(
        SqlState.invalidAuthorization,
        `source "${this.name}": token_url gave no access_token`,
      );
    }
  }
}
