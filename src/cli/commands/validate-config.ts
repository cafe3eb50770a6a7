import { loadConfig } from '../../config/load.js';
import { checkListener } from '../../protocol/tls.js';
import { NirvError, SqlState } from '../../sql/errors.js';
import type { CommonOptions } from '../options.js';
import { write } from '../output.js';

export async function validateConfig(options: CommonOptions): Promise<void> {
  const { file, connectors, protocol_adapters, security } = await loadConfig(options.config);
  if (file === undefined) {
    throw new NirvError(SqlState.configFileError, 'there is no config file to check', {
      detail: 'Neither ./nirv.toml nor ~/.nirv/config.toml exists, and NIRV_CONFIG is not set.',
      hint: 'Name one with --config, or write a starter config with "nirv init".',
    });
  }
  for (const adapter of protocol_adapters) await checkListener(adapter, security);
  const sources = Object.entries(connectors).map(
    ([name, { connector_type }]) => `  connector ${name}: ${connector_type}\n`,
  );
  if (sources.length === 0) sources.push('  no connectors: add a [connectors.NAME] section\n');
  const listeners = protocol_adapters.map(
    ({ protocol_type, bind_address, port }) => `  listener ${protocol_type}: ${bind_address}, port ${port}\n`,
  );
  await write([`${file} is valid.\n`, ...sources, ...listeners].join(''));
}
