select o.order_id, o.amount - coalesce(sum(p.paid), 0) as due
from {{ ref('orders') }} as o
left join {{ ref('stg_payments') }} as p on p.order_id = o.order_id and not p.is_void
group by o.order_id, o.amount
