\set id random(1, 2)
begin;
select (sum(o.amount) * 100)::int4 as total
from shop.orders o join mock.users u on u.id = o.user_id
where u.id = :id \gset
-- pgbench has no assertion, so a wrong total divides by zero.
\if :total <> case when :id = 1 then :cents else 10000 end
select 1 / 0;
\endif
commit;
