-- refused
select * from customers for update;
-- refused
select * from customers tablesample system (10);
-- refused
create index on customers (id);
-- refused
insert into nothing values (1) on conflict do nothing;
-- refused
with gone as (delete from nothing returning id) select * from gone;
-- refused
select array[[1, 2], [3, 4]];
-- refused
select '{{1,2},{3,4}}'::int[];
-- refused
select c from customers c;
-- refused
select name collate "en-US-x-icu" from customers;
-- refused
select jsonb_path_query(doc, '$.a') from documents;
-- refused
select json_value(doc, '$.a') from documents;
-- refused
select to_tsvector(name) @@ 'a' from customers;
-- refused
select pg_read_file(name) from customers;
-- refused
select '10.0.0.1'::inet;
-- refused
select b'101';
-- refused
with recursive t (n) as (select 1 union all select n from t) cycle n set seen using path select * from t;
-- refused
select region, vip from customers group by rollup (region), rollup (region, vip);
-- refused
select distinct on (region) region, unnest(array[id, 1]) from customers order by region, id;
-- refused
select array_ndims('{{1,2},{3,4}}'::int[]), array_dims('{{1,2},{3,4}}'::int[]);
