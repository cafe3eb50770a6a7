/** `nirv/connector`. What is exported here stays: see docs/connectors/custom.md. */
export type {
  Column,
  Connector,
  Context,
  Plugin,
  Row,
  Scan,
  Settings,
  Table,
} from '../../connectors/custom/plugin.js';
export { toBatches } from '../../connectors/custom/to-batches.js';
export { NirvError } from '../../sql/errors.js';
