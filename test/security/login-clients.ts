/** Real clients. Each takes `{ user, password, ca, cert_file, key_file }`, and gives who it is or throws. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { classPath } from '../clients/java.js';
import { runProgram } from '../clients/program.js';
import { python } from '../clients/python.js';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));

async function output(...given) {
  const { status, stdout, stderr } = await runProgram(...given);
  if (status !== 0) throw new Error(stderr);
  return stdout.trim();
}

function nodeTls({ ca, cert_file, key_file }) {
  return (
    ca && {
      ca: readFileSync(ca),
      ...(cert_file && { cert: readFileSync(cert_file), key: readFileSync(key_file) }),
    }
  );
}

const mariadb =
  (...flags) =>
  ({ ports }, { user, password, ca, cert_file, key_file }) => {
    const tls = ca
      ? [
          `--ssl-ca=${ca}`,
          '--ssl-verify-server-cert',
          ...(cert_file ? [`--ssl-cert=${cert_file}`, `--ssl-key=${key_file}`] : []),
        ]
      : ['--skip-ssl'];
    return output(
      'mariadb',
      [
        '--no-defaults',
        '-h127.0.0.1',
        `-P${ports.MySQL}`,
        `-u${user}`,
        ...tls,
        ...flags,
        '-BNe',
        'select current_user()',
      ],
      { MYSQL_PWD: password },
    );
  };

const byPython =
  (driver, protocol) =>
  async ({ ports }, login) =>
    output(await python(), [
      '-B',
      here('login_client.py'),
      driver,
      JSON.stringify({ ...login, port: ports[protocol] }),
    ]);

async function byJava(url, { user, password }, sql) {
  return output('java', [
    '-XX:TieredStopAtLevel=1',
    '-XX:+UseSerialGC',
    '-cp',
    await classPath(),
    'Login',
    url,
    user,
    password,
    sql,
  ]);
}

function keyStore({ cert_file, key_file }) {
  const store = `${cert_file}.p12`;
  execFileSync('openssl', [
    'pkcs12',
    '-export',
    '-name',
    'user',
    '-in',
    cert_file,
    '-inkey',
    key_file,
    '-passout',
    'pass:stored',
    '-out',
    store,
  ]);
  return store;
}

export const NODE_CLIENTS = {
  async 'node-postgres'(nirv, login) {
    const client = await nirv.postgres({ ...login, ssl: nodeTls(login), enableChannelBinding: true });
    return (await client.query('select current_user').finally(() => client.end())).rows[0].current_user;
  },
  async mysql2(nirv, { user, password, ...tls }) {
    const client = await nirv.mysql({
      user,
      password,
      ssl: nodeTls(tls),
      enableCleartextPlugin: true,
      allowPublicKeyRetrieval: true,
    });
    return (await client.query('select current_user() u').finally(() => client.end()))[0][0].u;
  },
};

export const OTHER_CLIENTS = {
  psql({ ports }, { user, password, ca, cert_file, key_file }) {
    const tls = ca
      ? { PGSSLMODE: 'verify-full', PGSSLROOTCERT: ca, PGSSLCERT: cert_file, PGSSLKEY: key_file }
      : { PGSSLMODE: 'disable' };
    return output(
      'psql',
      ['-XAtw', '-h127.0.0.1', `-p${ports.PostgreSQL}`, '-U', user, '-c', 'select current_user', 'nirv'],
      { PGPASSWORD: password, ...tls },
    );
  },
  asyncpg: byPython('asyncpg', 'PostgreSQL'),
  'PostgreSQL JDBC'({ ports }, login) {
    const tls = login.ca
      ? `sslmode=verify-full&sslrootcert=${login.ca}${login.cert_file ? `&sslkey=${keyStore(login)}&sslpassword=stored` : ''}`
      : 'sslmode=disable';
    return byJava(
      `jdbc:postgresql://127.0.0.1:${ports.PostgreSQL}/nirv?${tls}`,
      login,
      'select current_user',
    );
  },
  mariadb: mariadb(),
  'mariadb with mysql_native_password': mariadb('--default-auth=mysql_native_password'),
  PyMySQL: byPython('pymysql', 'MySQL'),
  'Connector/J'({ ports }, login) {
    const identity = login.cert_file
      ? `&clientCertificateKeyStoreUrl=file:${keyStore(login)}&clientCertificateKeyStorePassword=stored`
      : '';
    const tls = login.ca ? `sslMode=REQUIRED${identity}` : 'sslMode=DISABLED&allowPublicKeyRetrieval=true';
    return byJava(`jdbc:mysql://127.0.0.1:${ports.MySQL}/?${tls}`, login, 'select current_user()');
  },
};
