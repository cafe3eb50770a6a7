/** The configured connectors, and the names that queries call them by. */
import type { Connector, SourceFunction } from '../../connectors/contract.js';
import { denied, type Access } from '../../security/access.js';
import { didYouMean, NirvError, SqlState } from '../../sql/errors.js';
import type { Table } from '../../sql/plan/table.js';
import type { SourceSummary } from '../interface.js';
import type { Replicas } from './replicas.js';

export interface Source {
  readonly name: string;
  /** The type words that may stand for its name. */
  readonly words: readonly string[];
  /** Its `connector_type`. */
  readonly type: string;
  /** The time limit of one read. 0 is none. */
  readonly querySeconds: number;
  /** The `cache_ttl`: how long a result that read this source may be reused. */
  readonly cacheSeconds: number;
  readonly connector: Connector;
  /** The servers behind `connector`, when it has several. */
  readonly replicas?: Replicas;
  /** It belongs to one session, and so needs no grant. */
  readonly isOwn?: boolean;
  /** The last answer to each request to describe a table, oldest first. */
  readonly descriptions: Map<string, Table>;
}

/** A source that the engine or a protocol provides, and not the config. */
export function ownSource(name: string, type: string, connector: Connector): Source {
  return {
    name,
    words: [],
    type,
    querySeconds: 0,
    cacheSeconds: 0,
    connector,
    descriptions: new Map(),
    isOwn: true,
  };
}

export function sourceTimeout({ name, querySeconds }: Source): NirvError {
  return new NirvError(SqlState.queryCanceled, `source "${name}" did not finish within ${querySeconds} s`, {
    hint: `Raise connectors.${name}.timeout_config.query_timeout.`,
  });
}

export class Sources {
  constructor(
    readonly all: readonly Source[],
    private readonly access?: Access,
  ) {}

  /** The sources that a user may connect to. */
  seenBy(access: Access | undefined): Sources {
    return access
      ? new Sources(
          this.all.filter(({ name, isOwn }) => isOwn || access.connects(name)),
          access,
        )
      : this;
  }

  summaries(): SourceSummary[] {
    return this.all.flatMap(({ name, type, connector, isOwn }) =>
      isOwn ? [] : [{ name, type, writable: connector.writer !== undefined }],
    );
  }

  /** These sources, with a session's own connectors in front. */
  extendedBy(connectors: Readonly<Record<string, Connector>>): Sources {
    const own = Object.entries(connectors).map(([name, connector]) => ownSource(name, 'Session', connector));
    return new Sources([...own, ...this.all]);
  }

  /** These sources, with `others` added or replacing those of the same name. */
  with(others: readonly Source[]): Sources {
    return new Sources(
      [
        ...new Map([...this.all.toReversed(), ...others].map((source) => [source.name, source])).values(),
      ].reverse(),
    );
  }

  /** The functions of one source, or of all. */
  functions(name: string | undefined): { readonly connector: string; readonly function: SourceFunction }[] {
    return this.all
      .filter((source) => name === undefined || source === this.find(name))
      .flatMap((source) =>
        (source.connector.functions ?? [])
          .filter((each) => this.access?.has('Read', source.name, [each.name]) ?? true)
          .map((each) => ({ connector: source.name, function: each })),
      );
  }

  /** Finds a source by its name, or by its type when only one of that type is configured. */
  find(name: string): Source | undefined {
    const lower = name.toLowerCase();
    const named =
      this.all.find((source) => source.name === name) ??
      this.all.find((source) => source.name.toLowerCase() === lower);
    const typed = this.all.filter(({ words }) => words.includes(lower));
    if (named || typed.length <= 1) return named ?? typed[0];
    const names = typed.map((source) => source.name);
    throw new NirvError(
      SqlState.ambiguousAlias,
      `"${name}" is ambiguous: the connectors of that type are ${names.join(', ')}`,
      {
        hint: `Use a connector's name: "${names.join('" or "')}".`,
      },
    );
  }

  get(name: string): Source {
    const source = this.find(name);
    if (source) return source;
    if (this.access && !this.access.connects(name))
      throw denied(
        `for source "${name}"`,
        `It does not exist, or your roles do not allow it. ${this.listing()}`,
      );
    const suggestion = didYouMean(
      name,
      this.all.flatMap((each) => [each.name, ...each.words]),
    );
    throw new NirvError(SqlState.invalidSchemaName, `source "${name}" does not exist`, {
      hint: suggestion ?? this.listing(),
    });
  }

  listing(): string {
    if (this.all.length === 0) return 'No connector is configured: add one to nirv.toml.';
    return `The connectors are: ${this.all.map(({ name }) => name).join(', ')}.`;
  }
}
