/** `${VAR}` and `${VAR:-default}` in a config's values. `$${` stands for `${` itself. */
import { isTable, type KeyPath } from './key-path.js';
import type { Problem } from './problems.js';

export type Environment = Readonly<Record<string, string | undefined>>;

const REFERENCE = /\$\$\{|\$\{(?:([A-Za-z_]\w*)(?::-([^}]*))?\})?/g;

export function escapeVariables(text: string): string {
  return text.replaceAll('${', () => '$${');
}

export function expandVariables(
  value: unknown,
  environment: Environment,
  problems: Problem[],
  path: KeyPath = [],
): unknown {
  const expand = (child: unknown, key: PropertyKey): unknown =>
    expandVariables(child, environment, problems, [...path, key]);
  if (Array.isArray(value)) return value.map(expand);
  if (isTable(value))
    return Object.fromEntries(Object.entries(value).map(([key, child]) => [key, expand(child, key)]));
  if (typeof value !== 'string') return value;

  return value.replace(
    REFERENCE,
    (match, name: string | undefined, fallback: string | undefined, at: number) => {
      if (match === '$${') return '${';
      if (name === undefined) {
        problems.push({
          path,
          message: 'has a "${" that is not a variable',
          hint: 'Write ${NAME}, or $${ for those characters.',
        });
        return '';
      }
      const set = environment[name];
      const text = set === undefined || (set === '' && fallback !== undefined) ? fallback : set;
      if (text === undefined) {
        const hint = `Set it, or give a default: \${${name}:-value}.`;
        problems.push({ path, message: `needs the environment variable ${name}, which is not set`, hint });
        return '';
      }
      return isUrlPassword(value.slice(0, at), value.slice(at + match.length))
        ? encodeURIComponent(text)
        : text;
    },
  );
}

/** Left as it is, an `@` or `/` in a password would turn the rest of it into a host name. */
function isUrlPassword(before: string, after: string): boolean {
  return /^[a-z][\w+.-]*:\/\/[^/@]*:$/i.test(before) && after.startsWith('@');
}
