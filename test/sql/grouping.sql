select region, count(*), count(tier), count(distinct tier), sum(tier), avg(tier), min(name), max(name) from customers group by region;
select count(*), sum(amount), avg(amount), min(amount), max(placed), sum(weight), avg(weight), avg(quantity) from orders;
select count(*), sum(id), max(name), avg(id), array_agg(id), string_agg(name, ',') from nothing;
select sum(n), avg(n), min(n), max(n), count(distinct n), sum(big), avg(big), sum(small), sum(f), avg(f) from numbers;
select sum(n), avg(big) from numbers where id < 3;
select sum(distinct big), avg(distinct small), sum(distinct n) from numbers where id <> 4;
select sum(span), avg(span), min(span), count(distinct span), max(at), min(tags), max(scores) from documents where id <> 2;
select count(*) from documents group by span;
select count(*) from documents group by doc -> 'price';
select code, count(*), max(code) from customers group by code;
select count(*) filter (where vip), sum(id) filter (where region = 'EU'), avg(id) filter (where false) from customers;
select string_agg(name, ', ' order by name desc), array_agg(tier order by id), array_agg(distinct region), string_agg(distinct region, '' order by region desc) from customers;
select json_agg(name order by id), jsonb_agg(distinct tier), json_object_agg(id, since order by id), jsonb_object_agg(name, vip) from customers;
select json_agg(e order by parent, child), jsonb_agg(e order by parent, child) from edges e;
select c.id, json_agg(o order by o.id) from customers c left join orders o on o.customer_id = c.id group by 1;
select count(distinct (region, vip)) from customers;
select bool_and(vip), bool_or(vip), every(id > 0), bit_and(id), bit_or(id), bit_xor(id) from customers;
select stddev(amount), variance(quantity), stddev_pop(id), var_pop(weight), stddev_samp(weight) from orders;
select corr(weight, quantity), covar_pop(weight, quantity), covar_samp(weight, quantity), regr_slope(weight, quantity), regr_intercept(weight, quantity), regr_r2(weight, quantity), regr_count(weight, quantity), regr_sxy(weight, quantity) from orders;
select corr(1, quantity), stddev(1), var_samp(id) filter (where id = 10) from orders;
select percentile_cont(0.5) within group (order by amount), percentile_disc(0.5) within group (order by note desc), mode() within group (order by quantity), percentile_cont(array[0.25, 0.75]) within group (order by weight) from orders;
select percentile_cont(0.3) within group (order by span) from documents where id <> 2;
select percentile_cont(2) within group (order by id) from orders;
select sum(case when quantity > 3 then amount else 0 end), sum(case when quantity > 99 then amount else 0 end), coalesce(sum(amount) filter (where false), 0) from orders;
select date_trunc('month', placed) as month, sum(amount) from orders group by month order by month;
select id % 2, count(*) from orders group by 1 having sum(quantity) > 0;
select (id % 2) + 1, max(id) - min(id) from orders group by id % 2;
select id, name, upper(region) from customers group by id;
select c.name, count(o.id) from customers c left join orders o on o.customer_id = c.id group by c.id order by 2, 1;
select 1 from customers having count(*) > 3;
select 1 from customers having false;
select 'x', count(*) from customers group by 1;
select 'x', count(*) from nothing group by 1;
select count(*) from (select count(*) from nothing) s;
select count(*) from customers group by ();
select region as id from customers group by id;
select region, vip, count(*), grouping(region, vip) from customers group by rollup (region, vip);
select region, tier, sum(id) from customers group by cube (region, tier) having count(*) > 1;
select region, tier % 2, count(*) from customers group by grouping sets ((region), (tier % 2), ()) order by grouping(region), 1, 2, 3;
select * from (select region, count(*) from customers group by rollup (region)) s where region is null;
select n > 1, span, count(*) from numbers join documents using (id) where id <> 2 group by cube (1, 2);
select n, count(*) from numbers where id <> 4 group by rollup (n);
select name, count(*) from nothing group by rollup (name);
select region, grouping(region) from customers group by region;
select region, vip from customers group by distinct rollup (region), rollup (region, vip);
select unnest(tags), count(*) from documents group by 1;
select name from customers group by region;
select id from customers where count(*) > 1;
select sum(count(*)) from customers;
select count(*) from customers group by 1;
select sum(name) from customers;
select lower(distinct name) from customers;

select id, row_number() over (order by name), rank() over (order by tier), dense_rank() over (partition by region order by tier desc) from customers;
select id, percent_rank() over w, cume_dist() over w, ntile(4) over (order by id) from customers window w as (order by tier);
select id, lag(name) over w, lead(tier, 2) over w, lag(tier, 1, 0) over w, lag(id, -1) over w, lead(id, tier) over w from customers window w as (order by id);
select id, first_value(name) over w, last_value(name) over w, nth_value(name, 2) over w from customers window w as (partition by vip order by id);
select id, sum(amount) over (order by id), avg(amount) over (order by id rows between 1 preceding and 1 following), count(*) over () from orders;
select id, sum(id) over (order by quantity range between 4 preceding and current row), count(*) over (order by amount desc range between 10.5 preceding and 1 following) from orders;
select id, count(*) over (order by placed range between interval '1 month' preceding and current row) from orders;
select id, count(*) over (order by since range interval '1 year' preceding) from customers;
select id, sum(id) over (order by tier groups between 1 preceding and current row exclude ties), sum(id) over (order by id rows unbounded preceding exclude current row) from customers;
select id, sum(n) over (order by id), max(n) over (order by id rows 1 preceding) > 0, count(*) over (partition by n), rank() over (order by n) from numbers;
select id, string_agg(name, ',') over (order by id), array_agg(id) over (order by id desc), sum(id) filter (where vip) over () from customers;
select id, min(name) over (partition by vip), stddev(id) over (order by id) from customers;
select region, sum(count(*)) over (order by region), rank() over (order by sum(id) desc) from customers group by region;
select id, sum(id) over (w order by id) from customers window w as (partition by region);
select * from (select id, region, row_number() over (partition by region order by id) n from customers) s where region = 'EU' and id > 1;
select id, amount / sum(amount) over () from orders;
select id, count(*) over (partition by 1 order by 2) from customers;
select id from customers order by row_number() over (order by name desc), id;
select id from customers where row_number() over () = 1;
select row_number() from customers;
select sum(id) over nope from customers;
select sum(id) over (rows -1 preceding) from customers;
select sum(100 / quantity) filter (where quantity <> 0), string_agg((1 / weight)::text, '' order by id / weight) filter (where weight > 0) from orders;
select id, sum(100 / quantity) filter (where quantity <> 0) over (order by id) from orders;
select grouping(a), grouping(b), count(*) from (select region a, region b from customers) s group by grouping sets (a, b);
select c.id, l.* from customers c, lateral (select note, grouping(note), count(*) from orders where customer_id = c.id group by rollup (note)) l;
with c0 as (select id, tier g from customers),
  c1 as (select id, max(g + 0) g from c0 left join (values (1)) u(id) using (id) group by 1),
  c2 as (select id, max(g + 1) g from c1 left join (values (1)) u(id) using (id) group by 1),
  c3 as (select id, max(g + 2) g from c2 left join (values (1)) u(id) using (id) group by 1),
  c4 as (select id, max(g + 3) g from c3 left join (values (1)) u(id) using (id) group by 1),
  c5 as (select id, max(g + 4) g from c4 left join (values (1)) u(id) using (id) group by 1),
  c6 as (select id, max(g + 5) g from c5 left join (values (1)) u(id) using (id) group by 1),
  c7 as (select id, max(g + 6) g from c6 left join (values (1)) u(id) using (id) group by 1),
  c8 as (select id, max(g + 7) g from c7 left join (values (1)) u(id) using (id) group by 1),
  c9 as (select id, max(g + 8) g from c8 left join (values (1)) u(id) using (id) group by 1),
  c10 as (select id, max(g + 9) g from c9 left join (values (1)) u(id) using (id) group by 1)
select * from c10;
select c.id, l.* from customers c, lateral (select note, max(id) from orders where customer_id = c.id group by rollup (note)) l;
select c.id, l.* from customers c, lateral (select max(id) from orders where customer_id = c.id union all select min(id) from orders where customer_id = c.id) l;
select id, row_number() over (partition by tier, tier order by id desc), count(*) over (partition by id, tier) from customers;
