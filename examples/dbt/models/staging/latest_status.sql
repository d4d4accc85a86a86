with numbered as (
    select
        order_id,
        status,
        changed_at,
        row_number() over (partition by order_id order by changed_at desc) as recency
    from {{ ref('order_events') }}
)

select order_id, status, changed_at
from numbered
where recency = 1
