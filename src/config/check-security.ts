/** What `[security]` says of the rest of the config. A slip here could leave data open, so none is passed over. */
import { resolve } from 'node:path';
import { parsePolicy } from '../engine/parser/view.js';
import { fits, splitMask, splitPattern } from '../security/access.js';
import type { RoleSettings, SecuritySettings } from '../security/settings.js';
import { asNirvError, didYouMean } from '../sql/errors.js';
import type { KeyPath } from './key-path.js';
import type { Problem } from './problems.js';

async function checkRole(name: string, role: RoleSettings, schemas: readonly string[]): Promise<Problem[]> {
  const problems: Problem[] = [];
  for (const section of ['grants', 'row_filters', 'masks'] as const) {
    for (const [key, value] of Object.entries(role[section])) {
      const path = ['security', 'roles', name, section, key];
      const pattern = section === 'masks' ? splitMask(key)[0] : key;
      const [owner] = splitPattern(pattern);
      if (section === 'masks' && (!pattern.includes('.') || splitMask(key)[1].includes('*')))
        problems.push({ path, message: 'must name a column, as connector.table.column' });
      else if (owner !== '*' && !schemas.some((schema) => fits(owner, schema)))
        problems.push({
          path,
          message: `there is no connector "${owner}"`,
          hint: didYouMean(owner, schemas) ?? "Use a connector's own name, not its type.",
        });
      if (typeof value === 'string')
        await parsePolicy(value).catch((error: unknown) =>
          problems.push({
            path,
            message: asNirvError(error).message.replace(
              /^a view must be one SELECT/,
              'it must be one expression',
            ),
          }),
        );
    }
  }
  return problems;
}

/** `schemas` are the names of the connectors, and that of the views. */
export async function checkSecurity(
  settings: SecuritySettings,
  schemas: readonly string[],
): Promise<Problem[]> {
  const { authentication, users, authorization, roles, audit_logging } = settings;
  const problems: Problem[] = [];
  const add = (path: KeyPath, message: string, hint?: string): void =>
    void problems.push({ path: ['security', ...path], message, hint });
  const checkRoles = (path: KeyPath, named: readonly string[]): void => {
    for (const name of named.filter((each) => !Object.hasOwn(roles, each)))
      add(path, `there is no role "${name}"`, didYouMean(name, Object.keys(roles)));
  };

  const section = ({ LDAP: 'ldap', OAuth2: 'oauth2' } as const)[
    authentication.auth_method as 'LDAP' | 'OAuth2'
  ] as 'ldap' | 'oauth2' | undefined;
  if (authentication.enabled && section && !authentication[section])
    add(['authentication', section], `must be set, for auth_method ${authentication.auth_method}`);
  if (audit_logging.enabled && audit_logging.log_file === undefined)
    add(['audit_logging', 'log_file'], 'must be set');
  for (const [name, { password_hash, roles: named }] of Object.entries(users)) {
    checkRoles(['users', name, 'roles'], named);
    if (
      password_hash !== undefined &&
      !(await import('../security/password-hash.js')).parseHash(password_hash)
    )
      add(
        ['users', name, 'password_hash'],
        'is not a hash that nirv reads',
        'Make one with "nirv hash-password".',
      );
  }
  checkRoles(['authorization', 'default_roles'], authorization.default_roles);
  for (const [group, named] of Object.entries(authorization.group_roles))
    checkRoles(['authorization', 'group_roles', group], named);
  for (const [name, role] of Object.entries(roles)) problems.push(...(await checkRole(name, role, schemas)));
  return problems;
}

export function withPaths(settings: SecuritySettings, baseDirectory: string): SecuritySettings {
  const { authentication, audit_logging } = settings;
  const path = (file: string | undefined): string | undefined => file && resolve(baseDirectory, file);
  return {
    ...settings,
    authentication: {
      ...authentication,
      ldap: authentication.ldap && { ...authentication.ldap, ca_file: path(authentication.ldap.ca_file) },
    },
    audit_logging: { ...audit_logging, log_file: path(audit_logging.log_file) },
  };
}
