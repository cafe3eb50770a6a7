import type { Logger } from 'pino';
import type { Activity } from './activity/activity.js';
import type { PlanCache } from './cache/plan-cache.js';
import type { ResultCache } from './cache/result-cache.js';
import type { PostgresCatalog } from './catalog/postgres-catalog.js';
import type { SourceCatalog } from './catalog/source-catalog.js';
import type { Admission } from './dispatcher/admission.js';
import type { LocalDatabase } from './executor/local-database.js';
import type { EngineConfig } from './interface.js';
import type { Gate } from './session/gate.js';
import type { Source, Sources } from './sources/sources.js';

/** The parts of the engine that all sessions share. A reload of the config makes a new one. */
export interface EngineServices {
  readonly config: EngineConfig;
  readonly sources: Sources;
  readonly database: () => Promise<LocalDatabase>;
  readonly admission: Admission;
  readonly plans: PlanCache;
  readonly results: ResultCache;
  readonly logger: Logger;
  readonly catalog: SourceCatalog;
  readonly postgresCatalog: PostgresCatalog;
  readonly gate: Gate;
  readonly activity: Activity;
  /** Drops the cached results and table listings of a source that has been written to. */
  changed(source: Source): void;
}
