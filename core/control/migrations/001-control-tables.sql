-- Columns of type json may hold text from a file, which jsonb would refuse or reorder.
CREATE TABLE pgsluice.loads (
  id               bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  runner           text NOT NULL,           -- the deployment that runs it, or 'command'
  dataset          text,
  table_name       text NOT NULL,
  source           text NOT NULL,
  object           jsonb NOT NULL,
  member           text,
  settings         json NOT NULL,
  status           text NOT NULL DEFAULT 'waiting',
  attempt          integer NOT NULL DEFAULT 1,  -- a retry raises it, which fences off work still in flight
  error_code       text,
  error_message    text,
  warnings         text[] NOT NULL DEFAULT '{}',

  upload_id        text,                    -- makes a repeated S3 event one load
  sequencer        numeric,
  content_id       text,                    -- a command's bytes and settings
  command_id       text,                    -- all the files of that command
  command_index    integer,
  owner            jsonb,                   -- the command's process
  owner_seen_at    timestamptz,

  unpacked         json,                    -- the work files that stand in for the object
  layout           json,
  survey           json,                    -- the checkpoint of a first pass
  wants_survey     boolean NOT NULL DEFAULT false,
  plan             json,
  only_new_keys    boolean NOT NULL DEFAULT false,

  split_offset     bigint NOT NULL DEFAULT 0,
  split_line       bigint NOT NULL DEFAULT 1,
  split_done       boolean NOT NULL DEFAULT false,
  total_chunks     integer NOT NULL DEFAULT 0,
  sent_chunks      integer NOT NULL DEFAULT 0,
  done_chunks      integer NOT NULL DEFAULT 0,
  done_bytes       bigint NOT NULL DEFAULT 0,
  merged_buckets   integer NOT NULL DEFAULT 0,
  reapply_chunks   integer NOT NULL DEFAULT 0,

  read             bigint NOT NULL DEFAULT 0,
  expanded         bigint NOT NULL DEFAULT 0,
  inserted         bigint NOT NULL DEFAULT 0,
  updated          bigint NOT NULL DEFAULT 0,
  unchanged        bigint NOT NULL DEFAULT 0,
  duplicate        bigint NOT NULL DEFAULT 0,
  filtered         bigint NOT NULL DEFAULT 0,
  rejected         bigint NOT NULL DEFAULT 0,
  removed          bigint NOT NULL DEFAULT 0,

  before_ran       boolean NOT NULL DEFAULT false,
  on_failure_ran   boolean NOT NULL DEFAULT false,

  delays           integer NOT NULL DEFAULT 0,  -- passing errors, since the last progress
  faults           integer NOT NULL DEFAULT 0,  -- other errors, since the last progress
  resends          integer NOT NULL DEFAULT 0,  -- by the sweeper, since the last progress
  last_delay       text,
  registered_at    timestamptz NOT NULL DEFAULT now(),
  progress_at      timestamptz NOT NULL DEFAULT now(),
  resent_at        timestamptz,
  ended_at         timestamptz,
  closed_at        timestamptz,             -- announced and cleaned up

  UNIQUE (runner, upload_id)
);
CREATE INDEX loads_by_table ON pgsluice.loads (table_name, id);
CREATE INDEX loads_by_key ON pgsluice.loads ((object ->> 'key'));
CREATE INDEX loads_by_command ON pgsluice.loads (command_id, command_index) WHERE command_id IS NOT NULL;
CREATE INDEX loads_not_closed ON pgsluice.loads (table_name, id) WHERE closed_at IS NULL;

CREATE TABLE pgsluice.chunks (
  load_id     bigint NOT NULL REFERENCES pgsluice.loads ON DELETE CASCADE,
  chunk       integer NOT NULL,
  start_byte  bigint NOT NULL,
  end_byte    bigint NOT NULL,
  first_line  bigint NOT NULL,
  lines       integer NOT NULL,
  state       text NOT NULL DEFAULT 'pending',  -- pending, done or reapply
  attempts    integer NOT NULL DEFAULT 0,
  PRIMARY KEY (load_id, chunk)
);

CREATE TABLE pgsluice.rejects (
  load_id     bigint NOT NULL REFERENCES pgsluice.loads ON DELETE CASCADE,
  line        bigint NOT NULL,
  column_name text,
  code        text NOT NULL,
  reason      text NOT NULL,
  raw         bytea NOT NULL,
  rolled_back boolean NOT NULL,             -- found by the work that failed the load; a retry finds it again
  id          bigint GENERATED ALWAYS AS IDENTITY,
  PRIMARY KEY (load_id, line, id)
);

-- The keys that each chunk accepted, as 12-byte hashes grouped by their first byte.
CREATE TABLE pgsluice.digests (
  load_id      bigint NOT NULL REFERENCES pgsluice.loads ON DELETE CASCADE,
  chunk        integer NOT NULL,
  least_key    bytea NOT NULL,
  greatest_key bytea NOT NULL,
  bucket_ends  integer[] NOT NULL,
  hashes       bytea NOT NULL,
  refused      integer[] NOT NULL,          -- the chunk's rows that the database did not take
  PRIMARY KEY (load_id, chunk)
);
ALTER TABLE pgsluice.digests ALTER hashes SET STORAGE EXTERNAL;

-- The keys that several chunks hold, under the last of those chunks.
CREATE TABLE pgsluice.winners (
  load_id bigint NOT NULL REFERENCES pgsluice.loads ON DELETE CASCADE,
  chunk   integer NOT NULL,
  bucket  integer NOT NULL,
  hashes  bytea NOT NULL,
  PRIMARY KEY (load_id, chunk, bucket)
);
ALTER TABLE pgsluice.winners ALTER hashes SET STORAGE EXTERNAL;

-- An atomic load's rows, checked and encoded for COPY.
CREATE TABLE pgsluice.staged (
  load_id     bigint NOT NULL REFERENCES pgsluice.loads ON DELETE CASCADE,
  chunk       integer NOT NULL,
  batch       integer NOT NULL,
  copy_data   bytea NOT NULL,
  keys        bytea NOT NULL,
  row_index   bytea NOT NULL,
  present     bytea NOT NULL,
  PRIMARY KEY (load_id, chunk, batch)
);
ALTER TABLE pgsluice.staged
  ALTER copy_data SET STORAGE EXTERNAL, ALTER keys SET STORAGE EXTERNAL,
  ALTER row_index SET STORAGE EXTERNAL, ALTER present SET STORAGE EXTERNAL;

-- For maxRowsPerSecond: the time up to which a dataset's rate is spoken for.
CREATE TABLE pgsluice.pace (
  name        text PRIMARY KEY,
  taken_until timestamptz NOT NULL
);

-- For the SQL of before, after and onFailure.
CREATE VIEW pgsluice.current_load AS
SELECT id, dataset, table_name, source, status, error_code, error_message, registered_at,
       read, expanded, inserted, updated, unchanged, duplicate, filtered, rejected, removed
FROM pgsluice.loads
WHERE id = nullif(current_setting('pgsluice.load_id', true), '')::bigint;
