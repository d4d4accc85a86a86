-- How much has been paid in all?
SELECT sum(amount) AS revenue FROM orders WHERE status = 'paid'
