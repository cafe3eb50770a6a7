/** A connector that someone means to add: whether it answers, and its section for nirv.toml. */
import TOML from '@iarna/toml';
import { Engine } from '../engine/index.js';
import type { Draft } from '../protocol/contract.js';
import { asNirvError, unsupported } from '../sql/errors.js';
import { resolveConfig } from './resolve.js';
import { escapeVariables } from './variables.js';

const SECRET = /(token|key|password|passphrase|secret|authorization)$/i;

/** Each secret becomes the name of an environment variable. Any other `${` stays text. */
function withoutSecrets(value: unknown, path: readonly string[], variables: string[]): unknown {
  const named = (...parts: readonly string[]): string => {
    variables.push(parts.join('_').toUpperCase().replace(/\W/g, '_').replace(/^\d/, '_$&'));
    return `\${${variables.at(-1) ?? ''}}`;
  };
  const [connector = '', key = ''] = [path[0], path.at(-1)];
  if (Array.isArray(value))
    return value.map((item, index) => withoutSecrets(item, [...path, String(index + 1)], variables));
  if (typeof value === 'object' && value !== null)
    return Object.fromEntries(
      Object.entries(value).map(([name, item]) => [name, withoutSecrets(item, [...path, name], variables)]),
    );
  if (typeof value !== 'string') return value;
  if (SECRET.test(key) || path.at(-2) === 'headers')
    return named(...path.filter((part) => part !== 'parameters'));
  const secret = (): string => named(connector, ...path.slice(1, -1), 'password');
  return escapeVariables(value).replace(
    /(?<=^[\w+]+:\/\/[^:/@]*:).+(?=@)|(?<=[?&][\w-]*(?:password|token|key|secret)=)[^&]+/gi,
    secret,
  );
}

/** It reads no environment variable and loads no plug-in, since whoever sends it need not own this machine. */
export async function draftConnector(
  name: string,
  section: Readonly<Record<string, unknown>>,
  baseDirectory: string,
  signal: AbortSignal,
): Promise<Draft> {
  if (String(section.connector_type).trim().toLowerCase() === 'custom')
    throw unsupported('trying a plug-in connector from here', {
      hint: 'Add it to nirv.toml, and run nirv test-connector.',
    });
  const engine = await Engine.open(await resolveConfig({ connectors: { [name]: section } }, baseDirectory));
  const variables: string[] = [];
  const toml = TOML.stringify({
    connectors: { [name]: withoutSecrets(section, [name], variables) as TOML.JsonMap },
  }).replace(/^ +/gm, '');
  try {
    return { toml, variables, isUp: true, answer: await engine.checkSource(name, { signal }) };
  } catch (error) {
    return { toml, variables, isUp: false, answer: asNirvError(error).message };
  } finally {
    await engine.close();
  }
}
