-- Where DuckDB, as it comes, differs from PostgreSQL: once on constants and once on columns.
select 1 / 0;
select 5 % 0;
select id / quantity from orders;
select id % quantity from orders;
select amount / quantity from orders;
select 1 / weight from orders;
select id / quantity from orders where quantity <> 0;
select case when quantity <> 0 then id / quantity end, amount / nullif(quantity, 0) from orders;
select id from orders where quantity <> 0 and 100 / quantity > 10;
select id from orders where note ~ '^\d+$' and note::int > 10;
select 1.2345::numeric, '1.2345'::numeric, 1e3, 1.50, 12345678901234567890123456789012345678901234567890.5;
select weight::numeric, amount::numeric, note::numeric from orders where id in (14, 16);
select 'abc' ~ 'b', name ~ 'p+l', name ~* '^m', name !~ 'a' from customers;
select '1.5'::int;
select (amount::text)::int from orders;
select 'abcdef'::varchar(3), name::varchar(3), name::char(7), name::char from customers;
select 32767::int2 + 1, small + 1 from numbers;
select small + small from numbers;
select big + 1 from numbers;
select 2147483647 + id from numbers;
select - small from numbers;
select round(2.5::float8), round(2.5), round(weight), round(amount), round(amount, 1), round(amount, -1), trunc(amount, 1), ceil(amount), floor(weight) from orders;
select weight::int, amount::int, amount::float8, amount::numeric(5,1), weight::text, amount::text from orders;
select amount::numeric(4,1) from orders;
select substr('hello', -1, 3), substr(name, tier - 2, 3), substring(name from 2), substring(name for 2) from customers;
select extract(second from timestamp '2024-01-01 00:00:01.5'), extract(second from placed), extract(epoch from placed), date_part('second', placed) from orders;
select 'a '::char(3) = 'a', code = 'a', code || '|', length(code), code like 'a', code::text = name from customers;
select avg(x) from (values (9007199254740993), (9007199254740993)) v (x);
select to_char(placed, 'YYYY-MM-DD HH24:MI'), to_char(amount, '9,999.99'), initcap(note), substring(note from 'l+'), quantity # 3, 5 # 3 from orders;
select '{"b": 1, "a": 2.50}'::jsonb, '{1,2}'::int[], raw::jsonb, scores::text::bigint[] from documents;
select 7 / 2, -7 / 2, quantity / 2, quantity % 2, 7 / 2.0, amount / 3, amount % 3 from orders;
select 1e308::float8 * 10;
select weight * 1e308 from orders;
select f * f * f * f from numbers;
select f, f + 1, f * f, f::float8, f::numeric, f = 0.1, f in (0.1, 3) from numbers;
select n + 1, n * n, n / 7, - n, abs(n), round(n, 2), n::int8, n::float8, n::text, n > 1, n = 1 from numbers;
select amount * amount * amount * amount, amount * 0.075, 1 - amount, amount + id from orders;
select coalesce(amount, 0), greatest(amount, 1), least(quantity, 2.5), nullif(amount, 19.99), nullif(quantity, 3), case when id > 12 then 1 else amount end from orders;
select 'NaN'::numeric + 1, 'NaN'::numeric > 1e100, 'infinity'::numeric * -1, 'nan'::float8 = 'nan', '-inf'::float8;
select date 'infinity', date '0044-03-15 BC', timestamp '-infinity', date '0044-03-15 BC' + id, extract(year from date '0044-03-15 BC' + id) from customers;
select sqrt(weight) from orders;
select ln(weight) from orders where weight >= 0;
select sqrt(2.0), exp(1.0), ln(2.0), log(100.0), log(2, 8), 2 ^ 10, 2.0 ^ 0.5, power(1.5, 3), sqrt(2), 10 ^ -2.0, exp(-20.5), ln(1.001);
select sum(case (i % 1000 < 0) when true then 0 else (case i when 4900 then 'x' else '1' end)::int end) from generate_series(1, 5000) i;
select count(*) from (select case floor(random() * 2) when 0 then 'a' when 1 then 'b' end x from generate_series(1, 500)) s where x is null;
select placed + interval '30 days', placed + interval '1 mon', atan2(weight, '0'), atan2(weight, '-0'), placed::date < timestamp 'infinity' from orders;

-- An outer column tested with IN over a CTE.
with w as (select tier from customers group by tier) select w.tier, s.id from w cross join lateral (select id from orders where w.tier in (select tier from w)) s;
with w as materialized (select parent from edges) select id, (select count(*) from orders o where c.tier + o.quantity not in (select parent from w)) from customers c;
with w as materialized (select parent from edges) select id, (select c.tier in (select parent from w) from orders where id = c.id), (select count(*) from w) from customers c;
select id, (select count(*) from orders where c.tier in (select parent from edges order by 1 limit 3)) from customers c;

-- A semi join whose side reads the query around it.
select id from customers c where not exists (select from orders o where o.quantity in (select child from edges where parent = c.id));
