-- The example SQLite database. Its users and products are those of the mock connector.
create table orders (
  id integer primary key,
  user_id integer not null,
  product_id integer not null,
  quantity integer not null,
  status text not null,
  ordered_on text not null
) strict;

insert into orders values
  (1, 1, 1, 1, 'shipped', '2025-01-06'),
  (2, 1, 2, 4, 'shipped', '2025-01-06'),
  (3, 2, 3, 1, 'shipped', '2025-01-14'),
  (4, 3, 4, 10, 'shipped', '2025-01-21'),
  (5, 4, 1, 2, 'cancelled', '2025-02-03'),
  (6, 4, 5, 1, 'shipped', '2025-02-04'),
  (7, 5, 3, 2, 'shipped', '2025-02-17'),
  (8, 2, 4, 3, 'shipped', '2025-02-25'),
  (9, 5, 2, 2, 'pending', '2025-03-02'),
  (10, 4, 3, 1, 'shipped', '2025-03-11');
