-- Which customers in Norway have paid for an order?
SELECT DISTINCT c.name
FROM customers c JOIN orders o ON o.customer = c.id
WHERE c.country = 'Norway' AND o.status = 'paid'
ORDER BY c.name
