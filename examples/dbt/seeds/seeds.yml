seeds:
  - name: customers
    columns:
      - name: customer_id
        data_tests:
          - unique:
              config:
                severity: warn
  - name: orders
    columns:
      - name: order_id
        data_tests:
          - unique
