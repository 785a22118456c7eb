CREATE TABLE customers (id integer PRIMARY KEY, email text UNIQUE NOT NULL);
INSERT INTO customers VALUES (7, 'one@example.com');
CREATE TABLE tickets (id integer PRIMARY KEY, customer_id integer NOT NULL REFERENCES customers, subject text);
