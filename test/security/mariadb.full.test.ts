import { afterAll, beforeAll } from 'vitest';
import { startMysql } from '../support/mysql-server.js';
import { mariadbAt } from '../writes/places.js';
import { describeHostileText } from './hostile-suite.js';
import { describeRestrictedWrites, describeRestrictions } from './restrictions-suite.js';

let server;
beforeAll(async () => void (server = await startMysql({ flags: ['--sql-mode=ANSI_QUOTES'] })));
afterAll(() => server?.stop());

const makePlace = async () => mariadbAt(await server.createDatabase());

describeRestrictions(async () => (await makePlace()).config);
describeRestrictedWrites(makePlace);
describeHostileText(makePlace, { holdsNul: `insert into t values (x'610062')` });
