import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { CommonOptions } from '../options.js';
import { write } from '../output.js';

const STARTER = `# Each connector is a schema of the database "nirv". Paths are relative to this file.
# Check your edits with "nirv validate-config", and your sources with "nirv test-connector".

[[protocol_adapters]]
protocol_type = "PostgreSQL"
bind_address = "127.0.0.1"
port = 5433

# Studio, metrics and MCP, at http://127.0.0.1:8090/.
# [[protocol_adapters]]
# protocol_type = "Admin"

# Sample tables: mock.users and mock.products.
[connectors.mock]
connector_type = "Mock"

# [connectors.shop]
# connector_type = "PostgreSQL"
# connection_string = "postgresql://user:\${SHOP_PASSWORD}@localhost:5432/shop"

# [connectors.crm]
# connector_type = "MySQL"
# connection_string = "mysql://user:\${CRM_PASSWORD}@localhost:3306/crm"

# [connectors.app]
# connector_type = "SQLite"
# connection_string = "app.db"

# [connectors.files]
# connector_type = "File"
# parameters = { base_path = "data" }

# [dispatcher]
# default_timeout = 300
# memory_limit = "2GB"
`;

export async function init({ config, force }: CommonOptions & { readonly force?: boolean }): Promise<void> {
  const file = config ?? 'nirv.toml';
  try {
    await mkdir(dirname(file), { recursive: true });
    // Passwords are likely to be typed into it.
    await writeFile(file, STARTER, { flag: force ? 'w' : 'wx', mode: 0o600 });
  } catch (cause) {
    const { code, syscall, message } = cause as NodeJS.ErrnoException;
    if (code === 'EEXIST' && syscall === 'open') {
      throw new NirvError(SqlState.ioError, `${file} already exists`, { hint: 'Add --force to replace it.' });
    }
    throw new NirvError(SqlState.ioError, `could not write ${file}`, { detail: message, cause });
  }
  const option = config === undefined ? '' : ` -c ${JSON.stringify(config)}`;
  await write(`Wrote ${file}. Try: nirv query${option} "select * from mock.users"\n`);
}
