import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { vi } from 'vitest';
import { freePort } from './postgres-server.js';

const person = (uid, password) =>
  `dn: uid=${uid},ou=people,dc=test\nobjectClass: inetOrgPerson\nuid: ${uid}\ncn: ${uid}\nsn: ${uid}\nuserPassword:: ${Buffer.from(password).toString('base64')}`;

/** Debian's slapd, with ann in the group `analysts`, and bob in none. It lets an empty password bind, as some directories do. */
export async function startLdap({ server: { cert_file, key_file } }, password) {
  const directory = mkdtempSync(join(tmpdir(), 'nirv-ldap-'));
  const config = join(directory, 'slapd.conf');
  const lines = [
    ...['core', 'cosine', 'inetorgperson'].map((name) => `include /etc/ldap/schema/${name}.schema`),
    ...[
      'modulepath /usr/lib/ldap',
      'moduleload back_mdb',
      'allow bind_anon_dn',
      `TLSCertificateFile ${cert_file}`,
      `TLSCertificateKeyFile ${key_file}`,
    ],
    ...[
      'database mdb',
      'suffix dc=test',
      `directory ${directory}`,
      'rootdn cn=reader,dc=test',
      'rootpw reader-secret',
    ],
  ];
  const entries = [
    'dn: dc=test\nobjectClass: dcObject\nobjectClass: organization\ndc: test\no: test',
    'dn: ou=people,dc=test\nobjectClass: organizationalUnit\nou: people',
    person('ann', password),
    person('bob', password),
    'dn: cn=analysts,dc=test\nobjectClass: groupOfNames\ncn: analysts\nmember: uid=ann,ou=people,dc=test',
  ];
  writeFileSync(config, `${lines.join('\n')}\n`);
  execFileSync('/usr/sbin/slapadd', ['-f', config], { input: `${entries.join('\n\n')}\n` });
  const ports = [await freePort(), await freePort()];
  const urls = { plain: `ldap://127.0.0.1:${ports[0]}`, secure: `ldaps://127.0.0.1:${ports[1]}` };
  const slapd = spawn('/usr/sbin/slapd', ['-d', '0', '-f', config, '-h', Object.values(urls).join(' ')], {
    stdio: 'ignore',
  });
  const exited = once(slapd, 'exit');
  await vi.waitFor(async () => {
    const socket = connect(ports[0], '127.0.0.1');
    await once(socket, 'connect').finally(() => socket.destroy());
  }, 30_000);
  return {
    ...urls,
    stop: () => (
      slapd.kill('SIGKILL'),
      exited.then(() => rmSync(directory, { recursive: true, force: true }))
    ),
  };
}
