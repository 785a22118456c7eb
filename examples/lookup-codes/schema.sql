CREATE TABLE codes (code text PRIMARY KEY, label text NOT NULL, valid boolean NOT NULL);
INSERT INTO codes VALUES ('EUR', 'Euro', true), ('HRK', 'Kuna', true), ('ZWG', 'Zimbabwe Gold', false);
