import { createConnection } from 'mysql2/promise';
import { describe } from 'vitest';
import { byProduct, startMysql } from '../support/mysql-server.js';
import { pushdownCases } from './pushdown-cases.js';

describe('a server at +09:00, with its default collation', () => {
  const open = async () => {
    const server = await startMysql({ timeZone: '+09:00' });
    const connection = await createConnection(server.url('test'));
    await connection.query(`set sql_mode = 'NO_BACKSLASH_ESCAPES'`);
    return {
      config: { connector_type: 'MySQL', connection_string: server.url('test') },
      run: (sql) => connection.query(sql),
      analyze: (table) => connection.query(`analyze table ${table}`),
      planOf: async (sql) =>
        JSON.stringify((await connection.query(`explain ${byProduct('', 'format=traditional')} ${sql}`))[0]),
      indexLookup: /"type":"ref".*"key":"fruit_s"/,
      close: () => connection.end().finally(() => server.stop()),
    };
  };
  pushdownCases(open, { text: 'varchar(20)', instant: 'timestamp null', lateEvening: '2024-06-02 08:30:00' });
});
