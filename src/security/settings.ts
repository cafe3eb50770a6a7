/** The `[security]` section, with defaults filled in and paths resolved. */

export const PERMISSIONS = ['Connect', 'Read', 'Write', 'Admin'] as const;
export const AUTH_METHODS = ['None', 'Password', 'Certificate', 'LDAP', 'OAuth2'] as const;

export type Permission = (typeof PERMISSIONS)[number];
export type AuthMethod = (typeof AUTH_METHODS)[number];

export interface LdapSettings {
  readonly url: string;
  readonly start_tls: boolean;
  readonly ca_file?: string;
  readonly base_dn: string;
  readonly user_attribute: string;
  /** Who searches for the user's entry. Without it, the entry is taken to be directly under `base_dn`. */
  readonly bind_dn?: string;
  readonly bind_password?: string;
  readonly group_base_dn?: string;
  readonly timeout: number;
}

export interface TokenSettings {
  readonly issuer: string;
  readonly audience: string;
  /** Found by OpenID Connect discovery when absent. */
  readonly jwks_url?: string;
  readonly user_claim: string;
  readonly groups_claim: string;
}

export interface UserSettings {
  readonly password?: string;
  readonly password_hash?: string;
  readonly roles: readonly string[];
}

export interface RoleSettings {
  readonly grants: Readonly<Record<string, readonly Permission[]>>;
  readonly row_filters: Readonly<Record<string, string>>;
  readonly masks: Readonly<Record<string, string>>;
}

export interface SecuritySettings {
  readonly authentication: {
    readonly enabled: boolean;
    readonly auth_method: AuthMethod;
    readonly allow_unauthenticated: boolean;
    readonly ldap?: LdapSettings;
    readonly oauth2?: TokenSettings;
  };
  readonly users: Readonly<Record<string, UserSettings>>;
  readonly authorization: {
    readonly enabled: boolean;
    readonly default_roles: readonly string[];
    /** The roles of each group that a directory or a token names. */
    readonly group_roles: Readonly<Record<string, readonly string[]>>;
  };
  readonly roles: Readonly<Record<string, RoleSettings>>;
  readonly audit_logging: {
    readonly enabled: boolean;
    readonly log_file?: string;
    readonly log_literals: boolean;
  };
}

/** Who has logged in. Roles are looked up for each statement, so that a new config applies at once. */
export interface Identity {
  readonly user: string;
  readonly method: AuthMethod;
  readonly groups: readonly string[];
}

/** The other end of a client's connection. */
export interface Peer {
  readonly protocol: string;
  readonly address: string;
  readonly isEncrypted: boolean;
  /** Whether it has shown a certificate that the listener's authority has signed. */
  readonly isCertified?: boolean;
  /** That certificate's common name. */
  readonly certificateName?: string;
}

export function methodOf({ authentication }: SecuritySettings): AuthMethod {
  return authentication.enabled ? authentication.auth_method : 'None';
}

export function isLoopback(host: string): boolean {
  return /^(localhost|\[?::1\]?|(::ffff:)?127(\.\d{1,3}){3})$/i.test(host);
}

/** A name from a client must never find what every object inherits. */
export function own<T>(record: Readonly<Record<string, T>>, name: string): T | undefined {
  return Object.hasOwn(record, name) ? record[name] : undefined;
}
