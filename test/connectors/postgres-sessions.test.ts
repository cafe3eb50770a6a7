import { describeOwnersMeaning } from './postgres-owner-suite.js';

describeOwnersMeaning();
