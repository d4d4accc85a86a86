models:
  - name: stg_payments
    columns:
      # Cash has no reference, and a void payment may share one with its correction.
      - name: reference
        data_tests:
          - unique:
              config:
                where: not is_void
                severity: warn
  - name: latest_status
    columns:
      - name: order_id
        data_tests:
          - unique
