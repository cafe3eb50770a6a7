create table customers (id int primary key, name text not null, region varchar(8), tier smallint, code char(3), since date, vip boolean);
insert into customers values
  (1, 'apple', 'EU', 1, 'a', '2020-02-29', true), (2, 'Mango', 'EU', 2, 'ab', '2021-12-31', false),
  (3, 'zebra', 'US', null, 'abc', null, null), (4, 'Émile', null, 2, null, '1999-01-01', true),
  (5, 'apple ', 'us', 3, 'a', '2024-07-15', false), (6, '😀 5%', 'US', 1, '', '2021-12-31', true);

create table orders (id bigint primary key, customer_id int, amount numeric(12,2), quantity int, weight float8, placed timestamp, paid timestamptz, note text);
insert into orders values
  (10, 1, 19.99, 3, 1.5, '2024-01-31 10:00:00', '2024-01-31 23:30:00+00', 'first'),
  (11, 1, 0.01, -7, 0.25, '2024-02-29 23:59:59.5', null, null),
  (12, 2, 1000.00, 7, null, '2024-03-10 02:30:00', '2024-03-10 07:30:00+00', 'Rush, please'),
  (13, 2, -5.50, 0, -2.5, '2023-12-31 00:00:00', '2024-11-03 05:30:00+00', ''),
  (14, 3, null, null, 100, null, '2024-11-03 06:30:00+00', '42'),
  (15, null, 19.99, 3, 3.5, '2024-01-01 00:00:01.5', '1999-12-31 23:59:59+00', 'a''b\c'),
  (16, 9, 250.75, 12, 0, '2024-03-10 12:00:00', '2024-06-01 12:00:00+00', '7');

create table numbers (id int, n numeric, big bigint, small smallint, f real);
insert into numbers values
  (1, 9007199254740993, 9007199254740993, 32767, 0.1), (2, 0.01, 9007199254740993, -32768, 2.5), (3, 1.0, -1, 0, -1.5),
  (4, 1.00, null, null, null), (5, -12.345, 9223372036854775807, 1, 1e10), (6, null, 0, 1, 0), (7, -12.3, 5, 7, 3),
  (8, 100, 5, 7, 3), (9, 0, 6, 2, 7);

create table documents (id int, doc jsonb, raw json, tags text[], scores int[], span interval, key uuid, data bytea, at time);
insert into documents values
  (1, '{"id": 9007199254740993, "price": 1.10, "tags": ["a", "b"], "o": {"x": null, "y": [1, {"z": true}]}}', '{"b": 1,  "a" : [1,2], "b": 2e3}', '{a,b,NULL}', '{3,1,2}', '1 mon -1 day', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '\x00ff', '10:00:00.25'),
  (2, '[1, "two", null, 1.0]', '[ ]', '{}', '{4,NULL}', '29 days', null, '', '23:59:59'),
  (3, '"text"', '"a\nb"', '{"x y","Z"}', '{}', '36:00:00', '00000000-0000-0000-0000-000000000001', null, null),
  (4, null, null, null, null, null, null, 'abc', '00:00'),
  (5, '{"price": 1.1}', 'null', '{b}', '{1}', '-1 year 02:00', null, 'a\\b', '12:30');

create table edges (parent int, child int);
insert into edges values (1, 2), (1, 3), (2, 4), (4, 5), (5, 2), (7, 8);

create table nothing (id int, name text);

analyze;
