import type { Connector } from '../../../connectors/contract.js';
import { ViewConnector } from '../../catalog/view-connector.js';
import { EMPTY_VIEWS } from './empty-views.js';
import { PERFORMANCE_VIEWS, SERVER_VIEWS } from './server-views.js';
import { TABLE_VIEWS } from './table-views.js';
import type { View, Viewer } from './view.js';

export const SYSTEM_DATABASES: Readonly<Record<string, readonly View[]>> = {
  information_schema: [...TABLE_VIEWS, ...SERVER_VIEWS, ...EMPTY_VIEWS],
  performance_schema: PERFORMANCE_VIEWS,
};

export function systemConnectors(session: Viewer): Record<string, Connector> {
  return Object.fromEntries(
    Object.entries(SYSTEM_DATABASES).map(([name, views]) => [
      name,
      new ViewConnector(views, session, (names, signal) => session.catalog.databases(names, signal)),
    ]),
  );
}
