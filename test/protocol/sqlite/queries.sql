-- One query a line. nirv must give the names and values that SQLite gives.

-- Tables and names
select * from customers order by id
select * from orders order by id
select ID, Name from CUSTOMERS order by 1
select [name], `email`, "region" from main.customers order by id
select count(*), max(id), 1+1, 'x' from orders
select c.name, o.total from customers c join orders o on o.customer_id = c.id order by o.id
select c.name, count(o.id) n from customers c left join orders o on o.customer_id = c.id group by c.id order by c.id
select label, sum(quantity) from orders o, customers c, regions r where o.customer_id = c.id and r.code = region group by label order by 1
select * from customers join orders using (id) order by id
select name from customers c where exists (select 1 from orders where customer_id = c.id) order by id
select name, (select max(price) from orders where customer_id = c.id) top from customers c order by id
select n from (select count(*) n from orders)
select id from customers where id not in (select customer_id from orders)
select quantity * 2 as twice from orders where twice > 3 order by twice

-- Order, limits and sets
select status from orders order by status
select status from orders order by status desc nulls first
select name from customers order by name collate nocase
select id from orders where status = 'PAID' collate nocase order by id
select distinct region from customers order by 1
select id from orders order by id limit 1, 2
select id from orders order by id limit -1 offset 3
select id from customers union select id from orders order by 1 desc
select id from orders except select id from customers
select id from orders intersect select id from customers union all select 9 order by 1
values (1, 'a'), (2, 'b')
with recursive n(i) as (select 1 union all select i + 1 from n where i < 5) select sum(i) from n
with n(i) as (values (1) union all select i + 1 from n where i < 3) select i from n
with big as (select * from orders where price > 1) select count(*) from big

-- Operators
select 7 / 2, 7 / 2.0, -7 % 3, 1 / 0, 5 & 3, 1 << 4, ~1, 0x10
select 0.1 + 0.2, 1.0 / 3, 2147483647 + 1, 1e3
select quantity * price, quantity / 2, price / 3 from orders order by id
select total * 2, total + 1 from orders order by id
select total / 3 from orders where id = 2
select id, price > 5, status is null, status is not 'paid', quantity notnull from orders order by id
select id from customers where vip order by id
select id from customers where vip = 1 or not vip order by id
select id from orders where quantity and id == 1
select id from customers where name like 'a%' or email like 'emile%' order by id
select id from customers where name glob '[A-Z]*' order by id
select '10%' like '10\%' escape '\', 'a\b' like 'a\b'
select id || ':' || name from customers order by id
select price || '' from orders order by id
select case when price > 5 then 'high' when price > 0 then 'low' end, case status when 'paid' then 1 else 0 end from orders order by id
select cast(price as integer), cast(id as text), cast(id as real) / 2 from orders order by id
select cast('12abc' as integer), cast('x' as real), cast(-2.9 as int)
select id from orders where id = '3'
select x'6869', true, false, null

-- Aggregates and windows
select count(status), count(distinct customer_id), sum(quantity), avg(quantity), min(price), max(status), total(quantity) from orders
select sum(total), min(total), max(placed) from orders
select avg(total) from orders where id < 4
select sum(quantity), total(quantity), avg(price) from orders where id > 99
select sum(price > 5), count(*) filter (where quantity > 1), sum(case when status = 'paid' then 1 else 0 end) from orders
select sum(vip), max(vip) from customers
select group_concat(id order by id), group_concat(status, '; ' order by id), string_agg(status, '' order by id desc) from orders
select customer_id, count(*) n from orders group by customer_id having n > 1 order by 1
select c.name, count(*) from customers c join orders o on o.customer_id = c.id group by o.customer_id order by 1
select id, max(price) from orders
select id, row_number() over w, rank() over w, lag(id) over w, sum(quantity) over w from orders window w as (partition by customer_id order by id) order by id
select id, avg(price) over (order by id rows between 1 preceding and current row) a, ntile(2) over (order by price) t from orders order by id

-- Functions
select upper(name), lower(name), length(name), trim(name), ltrim(name), rtrim(name, ' a') from customers order by id
select substr(name, 2), substr(name, -3), substr(name, 0, 3), substr(name, -3, 2), instr(name, 'o'), replace(name, 'o', '0') from customers order by id
select ifnull(email, '-'), coalesce(region, email), nullif(region, 'EU'), iif(vip, 'y', 'n') from customers order by id
select abs(quantity), round(price), round(price / 3, 2), max(id, 3), min(id, quantity), sign(quantity) from orders order by id
select round(2.5), round(-2.5), round(7) / 2
select sqrt(16), pow(2, 10), floor(2.5), ceil(2.5), exp(0), ln(1), log10(100), mod(7, 3), pi()
select typeof(id), typeof(price), typeof(status), typeof(null) from orders order by id
select hex(photo), length(photo), typeof(photo) from customers order by id
select hex('é'), unicode('é'), char(72, 105), quote('it''s'), length(123)
select printf('%d items at %.2f: %s', quantity, price, status), format('%05d|%-4s|', id, 'a') from orders where id < 4 order by id
select concat(name, null, id), concat_ws('-', region, id) from customers order by id
select typeof(random()), length(sqlite_version()) > 4, changes(), last_insert_rowid()

-- Dates
select date(placed), time(placed), datetime(placed), date(day) from orders order by id
select strftime('%Y-%m', placed) month, count(*) from orders group by month order by month
select strftime('%d/%m/%Y %H:%M:%S %w %j', placed), strftime('%s', day) from orders order by id
select date(day, '+1 month'), date(placed, 'start of month'), datetime(placed, '-2 hours', '+7 days'), date(day, 'weekday 0') from orders order by id
select julianday('2024-03-01') - julianday(day), unixepoch(placed) from orders order by id
select datetime(1700000000, 'unixepoch'), date('nonsense')
select date('now') = current_date, length(datetime('now')), length(current_timestamp)
select id from orders where placed between '2024-01-20' and '2024-03-01' order by id
select id from orders where date(placed) = day and placed < datetime('now', '-1 day') order by id
select id from orders where placed like '2024-01%' order by id
select substr(born, 1, 4) from customers order by id

-- JSON
select json_extract(prefs, '$.theme'), prefs ->> '$.tags[0]', prefs -> 'tags' from customers order by id
select id from customers where json_extract(prefs, '$.size') > 2
select json_extract(prefs, '$.size') from customers order by id
select json_object('id', id, 'name', name), json_array(id, region) from customers order by id
select json_group_array(id order by id) from orders
select json_array_length(prefs, '$.tags'), json_valid(prefs) from customers order by id

-- The catalog
select type, name, tbl_name from sqlite_master where type = 'table' and name not like 'sqlite_%' order by name
select count(*) from main.sqlite_schema where sqlite_schema.name = 'orders'
select * from pragma_table_info('Orders')
select * from pragma_table_xinfo('customers', 'main') where pk
select * from pragma_table_info('absent')
select m.name t, p.name c, p.type from sqlite_master m join pragma_table_info(m.name) p order by t, cid
select m.name, (select count(*) from pragma_table_info(m.name)) from sqlite_master m order by 1
select name, ncol from pragma_table_list where name not like 'sqlite%' order by name
select name from pragma_database_list where seq = 0
select * from pragma_index_list('orders')
