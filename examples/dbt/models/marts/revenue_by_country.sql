select customers.country, sum(orders.amount) as revenue
from {{ ref('orders') }}
join {{ ref('customers') }} on customers.customer_id = orders.customer_id
join {{ ref('latest_status') }} on latest_status.order_id = orders.order_id
where latest_status.status = 'shipped'
group by customers.country
