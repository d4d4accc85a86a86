select c.customer_id, count(o.order_id) as orders, max(s.changed_at) as last_change
from {{ ref('customers') }} as c
left join {{ ref('orders') }} as o on o.customer_id = c.customer_id
left join {{ ref('latest_status') }} as s on s.order_id = o.order_id
group by c.customer_id
