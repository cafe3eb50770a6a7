import { expect, it } from 'vitest';
import { describeOwnersMeaning, openSource } from './postgres-owner-suite.js';

describeOwnersMeaning();

const TENANTS = `
  create table t (id int);
  create function meddle() returns trigger language plpgsql as $$begin
    set app.tenant = 'b'; create temporary table scratch (); return new; end$$;
  create trigger meddle before insert on t for each row execute procedure meddle();
  create view tenant as select current_setting('app.tenant')`;

it("undoes a trigger's custom setting and temporary table after a commit", async () => {
  const { rows } = await openSource(TENANTS, (url) => `${url}?options=-c%20app.tenant%3Da`);
  await rows('insert into db.t values (1)');
  await rows('insert into db.t values (2)');
  expect(await rows('select * from db.tenant')).toEqual([['a']]);
});

it('keeps what a login trigger has set', async ({ skip }) => {
  const { rows, direct } = await openSource(TENANTS);
  skip(Number(await direct('show server_version_num')) < 170000, 'login triggers came with version 17');
  await direct(`
    create function greet() returns event_trigger language plpgsql as $$begin set app.tenant = 'a'; end$$;
    create event trigger greet on login execute function greet()`);
  await rows('insert into db.t values (1)');
  expect(await rows('select * from db.tenant')).toEqual([['a']]);
});

it('reads a plain table with no transaction around it', async () => {
  const { rows, direct } = await openSource(
    `create type mood as enum ('sad'); create table t as select 1 as id, 'sad'::mood`,
  );
  for (let run = 0; run < 4; run++) {
    expect(await rows('select * from db.t where id = 1')).toEqual([['1', 'sad']]);
    const last = `select state, query from pg_stat_activity where datname = current_database() and application_name = 'nirv'`;
    expect(await direct(last)).toEqual([['idle', expect.stringContaining('"mood"')]]);
  }
});
