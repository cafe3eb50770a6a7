/** `nirv/testing`. What is exported here stays: see docs/connectors/custom.md. */
export { describeConnector, type Subject, type TestRunner } from './describe-connector.js';
export { mockConnector } from './mock-connector.js';
