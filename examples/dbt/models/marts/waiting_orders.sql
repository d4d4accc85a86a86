select order_id, changed_at as placed_at
from {{ ref('latest_status') }}
where status = 'placed'
