import { afterAll, beforeAll, expect, test } from 'vitest';
import { makeCertificates } from '../../support/certificates.js';
import { PASSWORD, startWorld } from '../../warehouses/world.js';
import { temporaryDirectory } from '../../writes/places.js';
import { runJava } from '../java.js';
import { runPython } from '../python.js';
import { CONFINED } from './confined.js';

let certificates;
beforeAll(() => void (certificates = makeCertificates()));
afterAll(() => certificates.remove());

/** Trino's clients send a password only over TLS. */
async function variablesFor(protocol) {
  const { port } = await startWorld(
    protocol,
    protocol === 'Trino' ? { listener: { tls_config: certificates.server } } : {},
  );
  const urls = {
    FlightSQL: `jdbc:arrow-flight-sql://127.0.0.1:${port}?useEncryption=false`,
    Trino: `jdbc:trino://127.0.0.1:${port}/nirv?SSL=true&SSLTrustStorePath=${certificates.ca}`,
    Snowflake: `jdbc:snowflake://127.0.0.1:${port}/?ssl=off&account=nirv&disablePlatformDetection=true&disableOCSPChecks=true&CLIENT_OUT_OF_BAND_TELEMETRY_ENABLED=false`,
  };
  return {
    ...CONFINED,
    HOME: temporaryDirectory(),
    NIRV_PORT: port,
    NIRV_URL: urls[protocol],
    NIRV_PASSWORD: PASSWORD,
    NIRV_CA: certificates.ca,
  };
}

test.each([
  ['FlightSQL', 'flight_suite.py', 10],
  ['Trino', 'trino_suite.py', 6],
  ['Snowflake', 'snowflake_suite.py', 7],
])(
  '%s serves its Python clients',
  async (protocol, suite, checks) => {
    expect(await runPython(new URL(suite, import.meta.url), await variablesFor(protocol))).toHaveLength(
      checks,
    );
  },
  300_000,
);

test.each(['FlightSQL', 'Trino', 'Snowflake'])(
  '%s serves its JDBC driver',
  async (protocol) => {
    expect(
      await runJava(new URL('JdbcSuite.java', import.meta.url), await variablesFor(protocol), protocol),
    ).toHaveLength(7);
  },
  300_000,
);
