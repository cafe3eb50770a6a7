import type { HttpRequest, HttpResponse } from '../http/exchange.js';
import { HttpClient, HttpStatusError, type HttpContext } from '../http/http-client.js';
import { AccessTokens, basicCredentials } from './access-tokens.js';
import type { RestParameters } from './parameters.js';

/** Adds the connector's credentials to every request. */
export class ApiClient extends HttpClient {
  private readonly tokens?: AccessTokens;

  constructor(
    name: string,
    private readonly parameters: RestParameters,
  ) {
    super(name, parameters.base_url, parameters, [parameters.password ?? '', parameters.api_key ?? '']);
    if (parameters.auth_type === 'oauth2') this.tokens = new AccessTokens(name, parameters);
  }

  override async send(request: HttpRequest, context: HttpContext): Promise<HttpResponse> {
    if (!this.tokens) return super.send(this.withFixedCredentials(request), context);
    for (let renewed = false; ; renewed = true) {
      const token = await this.tokens.get(context.signal);
      try {
        return await super.send(this.authorized(request, 'Bearer', token), context);
      } catch (error) {
        // A token can be revoked before its time.
        if (renewed || !(error instanceof HttpStatusError) || error.status !== 401) throw error;
        this.tokens.discard(token);
      }
    }
  }

  override close(): void {
    this.tokens?.close();
    super.close();
  }

  private withFixedCredentials(request: HttpRequest): HttpRequest {
    const { bearer_token, username, password = '', api_key, api_key_header, api_key_param } = this.parameters;
    if (bearer_token) return this.authorized(request, 'Bearer', bearer_token);
    if (username) {
      // Some services take their key as the user name.
      if (password === '') this.keepSecret(username);
      return this.authorized(request, 'Basic', basicCredentials(username, password));
    }
    if (!api_key) return request;
    if (!api_key_param) return { ...request, headers: { [api_key_header ?? 'x-api-key']: api_key } };
    const url = new URL(request.url);
    if (url.searchParams.get(api_key_param) !== api_key)
      url.search += `${url.search && '&'}${new URLSearchParams({ [api_key_param]: api_key }).toString()}`;
    return { ...request, url };
  }

  private authorized(request: HttpRequest, scheme: string, credentials: string): HttpRequest {
    this.keepSecret(credentials);
    return { ...request, headers: { authorization: `${scheme} ${credentials}` } };
  }
}
