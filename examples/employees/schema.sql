CREATE TABLE employees (id integer PRIMARY KEY, name text NOT NULL, email text NOT NULL, salary numeric(10, 2) NOT NULL);
