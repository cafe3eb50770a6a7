import { view as anyView, type View as AnyView } from '../../catalog/view.js';
import type { ClientSession } from '../client-session.js';

export type { Database, Row } from '../../catalog/view.js';
export type View = AnyView<ClientSession>;
export const view = anyView<ClientSession>;
