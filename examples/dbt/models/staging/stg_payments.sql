select reference, order_id, cents / 100.0 as paid, is_void
from {{ ref('payments') }}
