CREATE TABLE stock (sku text PRIMARY KEY, quantity integer NOT NULL CHECK (quantity >= 0), shelf text);
INSERT INTO stock VALUES ('A-1', 10, 'north');
