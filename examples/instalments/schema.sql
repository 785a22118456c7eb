CREATE TABLE instalments (loan text, number integer, cents bigint NOT NULL, PRIMARY KEY (loan, number));
