CREATE TABLE sales (id bigint PRIMARY KEY, region text NOT NULL, amount numeric(12, 2) NOT NULL);
CREATE MATERIALIZED VIEW region_totals AS SELECT region, sum(amount) AS total FROM sales GROUP BY region;
CREATE TABLE audit (load_id bigint PRIMARY KEY, status text NOT NULL, inserted bigint NOT NULL, error text);
