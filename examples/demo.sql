select r.region, p.category, sum(o.quantity * p.price) as revenue
from source('sqlite.orders') o
join source('file.regions.csv') r on r.user_id = o.user_id
join source('mock.products') p on p.id = o.product_id
where o.status = 'shipped'
group by 1, 2
order by 3 desc
