/** The conformance suite's hands in PostgreSQL. `url` is called for each statement. */
import pg from 'pg';
import { typeName } from '../../src/sql/types/sql-type.js';
import { formatValue } from '../../src/sql/values/text.js';
import { quoteIdentifier } from '../../src/sql/writer/quote.js';

export function postgresTables(url) {
  async function run(...given) {
    const client = await new pg.Client(url()).connect();
    await client.query(...given).finally(() => client.end());
  }
  function insertRows(name, fields, rows) {
    const texts = fields.map(({ type }, index) =>
      rows.map((row) => (row[index] === null ? null : formatValue(row[index], type))),
    );
    const values = fields.map(({ type }, index) => `unnest($${index + 1}::text[])::${typeName(type)}`);
    return run(`insert into ${quoteIdentifier(name)} select ${values}`, texts);
  }
  return {
    insertRows,
    async createTable(name, fields, rows) {
      const columns = fields.map((field) => `${quoteIdentifier(field.name)} ${typeName(field.type)}`);
      await run(
        `drop table if exists ${quoteIdentifier(name)}; create table ${quoteIdentifier(name)} (${columns})`,
      );
      await insertRows(name, fields, rows);
    },
  };
}
