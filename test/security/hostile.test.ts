import { describe } from 'vitest';
import { PLACES } from '../writes/places.js';
import { describeHostileText } from './hostile-suite.js';

describe('PostgreSQL', () => describeHostileText(PLACES.PostgreSQL));
describe('SQLite', () =>
  describeHostileText(PLACES.SQLite, { holdsNul: `insert into t values (cast(x'610062' as text))` }));
