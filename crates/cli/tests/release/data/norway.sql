SELECT name FROM customers WHERE country = 'NO' ORDER BY name
