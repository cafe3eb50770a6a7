import { describe, expect, it } from 'vitest';
import { connectionString, parseAddress } from '../../src/connectors/mysql/address.js';

describe('a MySQL connection string', () => {
  it('is decoded, with defaults', () => {
    expect(parseAddress('mysql://us%20er:p%40ss@[::1]/my%20db', '/base')).toMatchObject({
      host: '::1',
      port: 3306,
      user: 'us er',
      password: 'p@ss',
      database: 'my db',
      sslMode: 'DISABLED',
    });
  });

  it('verifies the server once it names a CA, whose path starts at the config', () => {
    expect(parseAddress('mariadb://u@db:3307?ssl-ca=ca.pem', '/base')).toMatchObject({
      port: 3307,
      database: undefined,
      sslMode: 'VERIFY_IDENTITY',
      sslFiles: { ca: '/base/ca.pem' },
    });
  });

  it.each([
    ['postgresql://u:hunter2@db/shop', 'must look like'],
    ['u:hunter2@db/shop', 'must look like'],
    ['mysql://u:hunter2%@db/shop', 'must look like'],
    ['mysql://u:12/hunter2@db/shop', 'must look like'],
    ['mysql://u:12#hunter2@db/shop', 'must look like'],
    ['mysql://u:12?hunter2@db/shop', 'unknown option'],
    ['mysql://u:hunter2@db/shop?sslmode=REQUIRED', 'Did you mean "ssl-mode"?'],
    ['mysql://u:hunter2@127.0.0.1/shop?ssl-ca=ca.pem', 'needs a host name'],
    ['mysql://u:hunter2@db/shop?ssl-key=client.key', 'together'],
    ['mysql://u:hunter2@db/shop?ssl-mode=maybe', 'VERIFY_IDENTITY'],
  ])('is refused as %s, without being quoted', (url, advice) => {
    const [{ message }] = connectionString.safeParse(url).error.issues;
    expect(message).toContain(advice);
    expect(message).not.toContain('hunter2');
  });
});
