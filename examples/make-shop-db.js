// Makes shop.db from shop.sql, so that the repository holds no binary file.
import { readFileSync, writeFileSync } from 'node:fs';
import Database from 'better-sqlite3';

const database = new Database(':memory:');
database.exec(readFileSync(new URL('shop.sql', import.meta.url), 'utf8'));
writeFileSync(new URL('shop.db', import.meta.url), database.serialize());
database.close();
