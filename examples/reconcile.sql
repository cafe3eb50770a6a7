-- Compares a carrier's statement with the shop's orders.
-- Run it with `npx nirv run examples/reconcile.sql --set file=files.statement.csv`.
/*-stage~statement-*/
create temporary table statement as
select order_id, shipped_on, units from source(:file);

-- No order is on the statement twice.
/*-qa-empty~repeated orders-*/
select order_id, count(*) from statement group by order_id having count(*) > 1;

-- Both sides have the same orders, with the same units.
/*-qa-diff~orders~by=id-*/
select 'shop' as side, id, quantity from shop.orders where status = 'shipped'
union all
select 'statement', order_id, units from statement;

-- The units of each month agree within 1%.
/*-qa-diff~months~tolerance=1%-*/
select 'shop' as side, left(ordered_on, 7) as month, sum(quantity) as units
from shop.orders where status = 'shipped' group by month
union all
select 'statement', to_char(shipped_on, 'YYYY-MM'), sum(units) from statement group by 2;
