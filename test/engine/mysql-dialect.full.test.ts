import { createConnection } from 'mysql2/promise';
import { afterAll, beforeAll } from 'vitest';
import { startMysql } from '../support/mysql-server.js';
import { dialectCases, ROWS } from './dialect-cases.js';

let server, connection;

beforeAll(async () => {
  server = await startMysql({ timeZone: '+00:00', flags: ['--lower-case-table-names=1'] });
  connection = await createConnection({
    uri: server.url('test'),
    rowsAsArray: true,
    typeCast: (field) => field.string('utf8'),
  });
  await connection.query('set names utf8mb4 collate utf8mb4_nopad_bin');
  await connection.query(`create table items (id int primary key, n int, price decimal(8,2), x double, flag boolean, name varchar(20),
    code varchar(20), day date, at datetime, doc longtext) collate utf8mb4_nopad_bin`);
  await connection.query('insert into items values ?', [ROWS]);
});

afterAll(async () => {
  await connection?.end();
  await server?.stop();
});

dialectCases('mysql', async (sql) => {
  const [rows, fields] = await connection.query(sql);
  return { names: fields.map(({ name }) => name), rows };
});
