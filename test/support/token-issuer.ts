import { once } from 'node:events';
import { createServer } from 'node:http';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';

/** An OpenID Connect issuer on loopback, as far as its discovery document and its keys. */
export async function startIssuer() {
  const [own, other] = [await generateKeyPair('RS256'), await generateKeyPair('RS256')];
  const keys = [{ ...(await exportJWK(own.publicKey)), kid: 'one' }];
  const server = createServer((request, response) =>
    response.end(JSON.stringify(request.url === '/keys' ? { keys } : { jwks_uri: `${issuer}/keys` })),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const issuer = `http://127.0.0.1:${server.address().port}`;
  const sign = (claims, key = own.privateKey, alg = 'RS256') =>
    new SignJWT({ iss: issuer, aud: 'nirv', sub: 'ann', exp: Date.now() / 1000 + 3600, ...claims })
      .setProtectedHeader({ alg, kid: 'one' })
      .sign(key);
  return {
    settings: { issuer, audience: 'nirv' },
    sign,
    async badTokens() {
      const [, payload] = (await sign({})).split('.');
      return {
        'an expired token': await sign({ exp: Date.now() / 1000 - 600 }),
        'a token that never expires': await sign({ exp: undefined }),
        'a token for another audience': await sign({ aud: 'other' }),
        'a token of another issuer': await sign({ iss: 'http://127.0.0.1:1' }),
        "another user's token": await sign({ sub: 'bob' }),
        'a token under another key': await sign({}, other.privateKey),
        'a token under the public key as a secret': await sign(
          {},
          Buffer.from(JSON.stringify(keys[0])),
          'HS256',
        ),
        'an unsigned token': `${Buffer.from('{"alg":"none"}').toString('base64url')}.${payload}.`,
      };
    },
    stop: () => (server.closeAllConnections(), once(server.close(), 'close')),
  };
}
