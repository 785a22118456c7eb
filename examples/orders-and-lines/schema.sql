CREATE TABLE orders (id bigint PRIMARY KEY, customer text NOT NULL);
CREATE TABLE order_lines (
  order_id bigint REFERENCES orders,
  line integer,
  sku text NOT NULL,
  quantity integer NOT NULL,
  PRIMARY KEY (order_id, line)
);
-- Has the file's shape and the constraints of both tables, so that a bad record is a reject. Empty between loads.
CREATE TABLE order_feed (LIKE order_lines INCLUDING ALL, customer text NOT NULL);
