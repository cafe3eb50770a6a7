/** What one user's roles allow. A pattern is `connector` or `connector.table`, where `*` stands for any text. */
import { NirvError, SqlState } from '../sql/errors.js';
import {
  methodOf,
  own,
  type Identity,
  type Permission,
  type RoleSettings,
  type SecuritySettings,
} from './settings.js';

/** All the names of one stored object within its connector, such as `orders` and `public.orders`. */
export type Names = readonly string[];

export interface Restriction {
  /** A row shows when it passes every condition of one of these lists. With no list, all do. */
  readonly filters: readonly (readonly string[])[];
  /** By column name, in lower case. */
  readonly masks: Readonly<Record<string, string>>;
}

export function splitPattern(pattern: string): [connector: string, table: string] {
  const dot = pattern.indexOf('.');
  return dot < 0 ? [pattern, '*'] : [pattern.slice(0, dot), pattern.slice(dot + 1)];
}

export function splitMask(key: string): [pattern: string, column: string] {
  const dot = key.lastIndexOf('.');
  return [key.slice(0, Math.max(dot, 0)), key.slice(dot + 1)];
}

export function fits(pattern: string, name: string): boolean {
  const [first = '', ...rest] = pattern.split('*');
  const last = rest.pop();
  if (last === undefined) return name === first;
  let at = first.length;
  for (const piece of rest) {
    const found = name.indexOf(piece, at);
    if (found < 0) return false;
    at = found + piece.length;
  }
  return name.startsWith(first) && name.endsWith(last) && name.length - last.length >= at;
}

/** A grant must match exactly. A restriction errs the other way, and ignores letter case. */
export function restricts(pattern: string, connector: string, names: Names): boolean {
  const folded = (text: string): string => text.normalize().toLowerCase();
  const [owner, table] = splitPattern(pattern);
  return fits(owner, connector) && names.some((name) => fits(folded(table), folded(name)));
}

export function denied(what: string, hint?: string): NirvError {
  return new NirvError(SqlState.insufficientPrivilege, `permission denied ${what}`, { hint });
}

export class Access {
  private readonly roles: readonly RoleSettings[];
  private readonly grants: readonly {
    readonly owner: string;
    readonly table: string;
    readonly given: readonly Permission[];
  }[];

  constructor(
    readonly roleNames: readonly string[],
    all: SecuritySettings['roles'],
  ) {
    this.roles = roleNames.flatMap((name) => own(all, name) ?? []);
    this.grants = this.roles.flatMap(({ grants }) =>
      Object.entries(grants).map(([pattern, given]) => {
        const [owner, table] = splitPattern(pattern);
        return { owner, table, given };
      }),
    );
  }

  /** Admin on `*`. */
  get isAdministrator(): boolean {
    return this.hasOnAll('Admin', '*');
  }

  get mayLogIn(): boolean {
    return this.grants.some(({ given }) => given.includes('Connect') || given.includes('Admin'));
  }

  connects(connector: string): boolean {
    return this.granting('Connect', connector).length > 0;
  }

  has(permission: Permission, connector: string, names: Names): boolean {
    return (
      this.connects(connector) &&
      this.granting(permission, connector).some(({ table }) => names.some((name) => fits(table, name)))
    );
  }

  hasOnAll(permission: Permission, connector: string): boolean {
    return (
      this.connects(connector) && this.granting(permission, connector).some(({ table }) => table === '*')
    );
  }

  /** Whether nothing in the connector is kept from it. */
  seesAll(connector: string): boolean {
    const patterns = this.roles.flatMap(({ row_filters, masks }) => [
      ...Object.keys(row_filters),
      ...Object.keys(masks),
    ]);
    return (
      this.hasOnAll('Read', connector) &&
      !patterns.some((pattern) => fits(splitPattern(pattern)[0], connector))
    );
  }

  /** A role that has no filter or mask for the object does not lift another's. */
  restrictionOn(connector: string, names: Names): Restriction | undefined {
    const filters = this.roles
      .map(({ row_filters }) =>
        Object.entries(row_filters).flatMap(([pattern, sql]) =>
          restricts(pattern, connector, names) ? [sql] : [],
        ),
      )
      .filter(({ length }) => length > 0);
    const masks = this.roles
      .flatMap((role) => Object.entries(role.masks))
      .flatMap(([key, sql]): [string, string][] => {
        const [pattern, column] = splitMask(key);
        return restricts(pattern, connector, names) ? [[column.toLowerCase(), sql]] : [];
      });
    return filters.length + masks.length > 0
      ? { filters, masks: Object.fromEntries(masks.reverse()) }
      : undefined;
  }

  private granting(permission: Permission, connector: string): Access['grants'] {
    return this.grants.filter(
      ({ owner, given }) => fits(owner, connector) && (given.includes(permission) || given.includes('Admin')),
    );
  }
}

/** Undefined when authorization is off. Throws when the config no longer lets this client in. */
export function accessOf({ user, method, groups }: Identity, settings: SecuritySettings): Access | undefined {
  const { users, authorization, roles } = settings;
  const entry = own(users, user);
  const isGone = method === 'Password' && (entry?.password ?? entry?.password_hash) === undefined;
  const current = methodOf(settings);
  if (current !== 'None' && (isGone || method !== current))
    throw new NirvError(SqlState.invalidAuthorization, `the login of user "${user}" is no longer valid`, {
      hint: 'Connect again.',
    });
  if (!authorization.enabled) return undefined;
  const names = [
    ...(entry?.roles ?? []),
    ...groups.flatMap((group) => own(authorization.group_roles, group) ?? []),
    ...authorization.default_roles,
  ];
  const access = new Access([...new Set(names)], roles);
  if (access.mayLogIn) return access;
  throw denied(`for database "nirv": user "${user}" has no role with Connect`);
}
