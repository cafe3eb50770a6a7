import { execFileSync } from 'node:child_process';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** An authority, what it has signed for `server`, `ann` and `bob`, and a `stranger` who calls herself ann. */
export function makeCertificates() {
  const directory = mkdtempSync(join(tmpdir(), 'nirv-certificates-'));
  const path = (name) => join(directory, name);
  const make = (name, subject, ...flags) => {
    const key = ['-newkey', 'rsa:2048', '-nodes', '-keyout', path(`${name}.key`)];
    execFileSync(
      'openssl',
      ['req', '-x509', ...key, '-subj', `/CN=${subject}`, '-out', path(`${name}.pem`), ...flags],
      { stdio: 'ignore' },
    );
    chmodSync(path(`${name}.key`), 0o600);
    return { cert_file: path(`${name}.pem`), key_file: path(`${name}.key`) };
  };
  const ca = make('ca', 'test authority').cert_file;
  const signed = ['-CA', ca, '-CAkey', path('ca.key'), '-addext', 'basicConstraints=CA:FALSE'];
  return {
    directory,
    ca,
    server: make('server', 'localhost', ...signed, '-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1'),
    ann: make('ann', 'ann', ...signed),
    bob: make('bob', 'bob', ...signed),
    stranger: make('stranger', 'ann'),
    remove: () => rmSync(directory, { recursive: true, force: true }),
  };
}
