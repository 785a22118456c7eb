CREATE TABLE tokens (
  content_hash text PRIMARY KEY,
  name text NOT NULL,
  region text NOT NULL,
  attributes jsonb NOT NULL
);
