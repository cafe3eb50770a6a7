/** What PostgreSQL's catalog is asked about a table. `$1` lists the schemas to try, and `$2` is the name. */
import type { Query } from './wire-query.js';

/** Tables, partitioned and foreign tables, views and materialized views, as `c`, in a schema `n` that may be used. */
export const READABLE_RELATIONS = `
  pg_class c join pg_namespace n on n.oid = c.relnamespace
    and c.relkind in ('r', 'p', 'f', 'v', 'm') and c.relpersistence <> 't'
    and has_schema_privilege(n.oid, 'usage')`;

const TABLE = `(
  select c.oid, n.nspname, c.relname, c.relkind, c.reltuples, c.relpages, c.relrowsecurity,
    c.relkind <> 'p' and c.relhassubclass
      and exists (select from pg_inherits where inhparent = c.oid) as inherited
  from ${READABLE_RELATIONS}
  where c.relname = $2::name and n.nspname = any($1::name[])
  order by array_position($1, n.nspname) limit 1
) t`;

/** Changes with the table's columns and indexes, and when ANALYZE or VACUUM finds it a new size. */
const DEFINITION = `
  row(
    t.*,
    array(select row(attnum, attname, atttypid, atttypmod, attnotnull, attcollation) from pg_attribute
          where attrelid = t.oid and attnum > 0 and not attisdropped order by attnum),
    array(select row(indexrelid, indisprimary, indisvalid) from pg_index
          where indrelid = t.oid order by indexrelid)
  )::text`;

/** A server in FIPS mode refuses md5, but sha256 came with version 11. */
const fingerprint = (version: number): string =>
  version >= 110000 ? `encode(sha256(textsend(${DEFINITION})), 'base64')` : `md5(${DEFINITION})`;

/** Follows domains down to their base type, through at most one array. */
const BASE_TYPE = `
  with recursive step (type, modifier, in_array, depth) as (
    select a.atttypid, a.atttypmod, false, 0
    union all
    select case when y.typtype = 'd' then y.typbasetype else y.typelem end,
      case when y.typtype = 'd' then y.typtypmod else modifier end,
      in_array or y.typtype <> 'd', depth + 1
    from step join pg_type y on y.oid = step.type
    where y.typtype = 'd' or not in_array and y.oid = (select typarray from pg_type where oid = y.typelem)
  )
  select type, modifier, in_array, depth,
    (select format_type(type, modifier) from step where not in_array order by depth desc limit 1) as name
  from step order by depth desc limit 1`;

/** Foreign tables do not enforce NOT NULL, a child table may drop it, and it may not be validated yet. */
const COLUMNS = `
  select coalesce(json_agg(json_build_object(
    'name', a.attname,
    'oid', base.type::int8, 'modifier', base.modifier, 'isArray', base.in_array, 'nativeType', base.name,
    'isDomain', base.depth > base.in_array::int,
    'notNull', a.attnotnull and t.relkind <> 'f' and not t.inherited and not exists (
      select from pg_constraint
      where conrelid = t.oid and contype = 'n' and not convalidated and conkey = array[a.attnum]),
    'collation', (
      select case when collnamespace = 'pg_catalog'::regnamespace then collname::text
        else collnamespace::regnamespace || '.' || quote_ident(collname) end
      from pg_collation
      where oid = a.attcollation and (collname, collnamespace) <> ('default', 'pg_catalog'::regnamespace)),
    'indexed', exists (
      select from pg_index where indrelid = t.oid and indkey[0] = a.attnum and indisvalid and indpred is null),
    'distinct', (
      select n_distinct from pg_stats s
      where (s.schemaname, s.tablename, s.attname) = (t.nspname, t.relname, a.attname)
      order by s.inherited desc limit 1)
  ) order by a.attnum), '[]')
  from pg_attribute a, lateral (${BASE_TYPE}) base
  where a.attrelid = t.oid and a.attnum > 0 and not a.attisdropped`;

/** A parent's key does not cover the rows of its children. Servers before 11 have no `indnkeyatts`. */
const PRIMARY_KEY = `
  select json_agg(a.attname order by k.place)
  from pg_index i, unnest(i.indkey) with ordinality k (attnum, place), pg_attribute a
  where i.indrelid = t.oid and i.indisprimary and i.indisvalid and not t.inherited
    and k.place <= coalesce((to_json(i) ->> 'indnkeyatts')::int, i.indnatts)
    and (a.attrelid, a.attnum) = (t.oid, k.attnum)`;

/** The table and all below it that hold rows. */
const PARTS = `
  with recursive tree (oid) as (
    select t.oid union select inhrelid from pg_inherits join tree on inhparent = tree.oid
  )
  select json_agg(json_build_object(
    'analysedRows', reltuples,
    'analysedPages', relpages,
    'pages', case when relkind <> 'f' then pg_relation_size(c.oid) / current_setting('block_size')::int end
  ))
  from tree join pg_class c on c.oid = tree.oid where relkind in ('r', 'm', 'f')`;

export const fingerprintQuery = (version: number): Query => ({
  name: 'nirv_fingerprint',
  text: `select ${fingerprint(version)} as fingerprint from ${TABLE}`,
});

/** No setting has this name, so asking for it raises an error that holds the name. */
export const TABLE_ALTERED = 'nirv_found_a_table_altered';

/** Fails unless the table's fingerprint is `$3`, and so keeps the statements that follow from running. */
export const unalteredQuery = (version: number): Query => ({
  text: `select current_setting('${TABLE_ALTERED}') where (${fingerprintQuery(version).text}) is distinct from $3`,
});

export const descriptionQuery = (version: number): Query => ({
  name: 'nirv_description',
  text: `
    select t.nspname as schema, t.relname as name, ${fingerprint(version)} as fingerprint,
      t.relkind in ('r', 'p', 'm') and not t.relrowsecurity as "isPlain",
      (${COLUMNS}) as columns, (${PRIMARY_KEY}) as key, (${PARTS}) as parts
    from ${TABLE}`,
});

export interface DescribedColumn {
  readonly name: string;
  /** Of the element, in an array. */
  readonly oid: number;
  readonly modifier: number;
  readonly isArray: boolean;
  readonly isDomain: boolean;
  readonly nativeType: string;
  readonly notNull: boolean;
  readonly collation: string | null;
  readonly indexed: boolean;
  /** A count, or when negative a share of the rows. */
  readonly distinct: number | null;
}

export interface DescribedPart {
  /** Negative when the table was never analysed. */
  readonly analysedRows: number;
  readonly analysedPages: number;
  /** Null for a foreign table. */
  readonly pages: number | null;
}

export interface Description {
  readonly schema: string;
  readonly name: string;
  readonly fingerprint: string;
  /** Its rows are stored, and no policy filters them. */
  readonly isPlain: boolean;
  readonly columns: readonly DescribedColumn[];
  readonly key: readonly string[] | null;
  readonly parts: readonly DescribedPart[] | null;
}
