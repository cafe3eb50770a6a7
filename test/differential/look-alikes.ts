/**
 * A schema in a PostgreSQL source's search path, full of operators and functions that fit some arguments better than
 * the built-in ones do. Each fails when it is called, so a statement that could reach one shows up as a difference.
 */
const TYPES = `array['int2', 'int4', 'int8', 'numeric', 'float8', 'text', 'varchar', 'bpchar', 'date', 'timestamp',
  'int4[]', 'text[]', 'numeric[]']::regtype[]`;

export const LOOK_ALIKES = `
  create schema look_alikes;
  do $$
  declare
    body text := 'language plpgsql immutable as $b$ begin raise ''a look-alike was called''; end $b$';
    a regtype; b regtype; name text;
  begin
    foreach a in array ${TYPES} loop
      foreach name in array array['lower', 'length', 'abs', 'sum', 'count', 'max', 'unnest', 'cardinality', 'to_jsonb'] loop
        execute format('create function look_alikes.%I(%s) returns bool %s', name, a, body);
      end loop;
      foreach b in array ${TYPES} loop
        continue when (select count(distinct typcategory) from pg_type where oid in (a, b)) > 1;
        execute format('create function look_alikes.trap(%s, %s) returns bool %s', a, b, body);
        foreach name in array array['=', '<>', '<', '<=', '>', '>=', '+', '-', '*', '||', '~~', '@>', '&&'] loop
          execute format('create operator look_alikes.%s (leftarg = %s, rightarg = %s, procedure = look_alikes.trap)', name, a, b);
        end loop;
      end loop;
    end loop;
    execute format('alter database %I set search_path = look_alikes, public', current_database());
  end $$`;
