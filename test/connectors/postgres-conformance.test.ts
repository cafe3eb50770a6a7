import { beforeAll, describe, it } from 'vitest';
import { createConnector, describeConnector } from '../../src/connectors/conformance/index.js';
import { connectorType } from '../../src/connectors/postgres/index.js';
import { POSTGRES_VERSION } from '../support/postgres-server.js';
import { postgresTables } from '../support/postgres-tables.js';
import { createDatabase, readingUrl } from '../support/shared-postgres.js';

describe.each([
  ['byte-wise', false],
  ['linguistic', true],
])('with a %s collation', (_, linguistic) => {
  let url;
  beforeAll(async () => void (url = await createDatabase({ linguistic })));

  describeConnector(
    'PostgreSQL',
    { describe, it },
    {
      ...postgresTables(() => url),
      holdsValue: (text, { kind }) =>
        kind !== 'numeric' || !text.endsWith('Infinity') || parseInt(POSTGRES_VERSION) >= 14,
      open: () => createConnector(connectorType, { connection_string: readingUrl(url) }),
    },
  );
});
