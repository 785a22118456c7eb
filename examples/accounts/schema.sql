CREATE TABLE accounts (number text PRIMARY KEY, holder text NOT NULL, opened date NOT NULL, balance numeric(12, 2) NOT NULL);
