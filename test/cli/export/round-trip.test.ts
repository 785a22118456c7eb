import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { testAws } from "../../lambdas/support/aws.js";
import { testProject } from "../../support/command.js";
import { testDatabase } from "../../support/database.js";
import { setUp } from "../support.js";

const TEXTS = String.raw`ARRAY[NULL, '', ' ', ' padded ', 'NA', 'NULL', '\N', '\.', E'a\n\\.\nb', E'\r\n', E'a\rb', E'\t', '"', 'a,b;c|d', '\"', 'end\',
  '=1+1', '''=1', '007', '#x', 'Total', 'é東😀', 'Ã©', U&'\FEFFx', 'id']`;

/** Settings under which PostgreSQL's own text loses digits, or means something else to another session. */
const ODD_DEFAULTS = [
  "DateStyle = 'SQL, DMY'",
  "TimeZone = 'Asia/Kolkata'",
  "extra_float_digits = -3",
  "IntervalStyle = sql_standard",
  "bytea_output = escape",
];

test.each([
  [
    "every kind of value",
    `CREATE TYPE mood AS ENUM ('', 'NA', ' ok ');
    CREATE TABLE t (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, twice int GENERATED ALWAYS AS (id * 2) STORED,
      "Odd, ""name""" text, f float8, r real, n numeric, ts timestamp, tz timestamptz, d date, i interval,
      a text[], m int[], j json, jb jsonb, b bytea, ok boolean, c char(3), e mood, big bigint);
    INSERT INTO t ("Odd, ""name""") SELECT unnest(${TEXTS});
    UPDATE t SET f = ('{0.30000000000000004,-0,NaN,Infinity,5e-324,1.7976931348623157e308,1.234}'::float8[])[id],
      r = ('{0.1,3.4028235e38,-Infinity,1.17549435e-38}'::real[])[id],
      n = ('{1.234,1.500,NaN,123456789012345678901234567890.000000001,-0.001}'::numeric[])[id],
      ts = ('{2003-02-01 04:05:06.789012,infinity,0044-03-15 00:00 BC,12345-01-01}'::timestamp[])[id],
      tz = ('{2003-02-01 04:05:06.789012+05:30,-infinity,1800-01-01 00:00+00,0044-03-15 00:00+00 BC}'::timestamptz[])[id],
      d = ('{2003-02-01,0001-01-01,0044-03-15 BC,infinity}'::date[])[id],
      i = ('{-1 day +02:03:04.5,-1 year -2 mons -3 days -04:00,0}'::interval[])[id],
      a = CASE id WHEN 1 THEN ${TEXTS} WHEN 2 THEN '{}' END,
      m = CASE id WHEN 1 THEN '{{1,2},{3,NULL}}'::int[] WHEN 2 THEN '[0:1]={1,2}' END,
      j = (ARRAY[' {"a": 1,  "a": 1.0} ', 'null', '""', '[]'])[id]::json,
      jb = (ARRAY['{"a": "\\n\\""}', 'null', '"NA"', '1.10'])[id]::jsonb,
      b = (ARRAY['\\x00ff5c', ''])[id]::bytea, ok = ('{t,f}'::boolean[])[id], c = (ARRAY['', ' a'])[id],
      e = (enum_range(NULL::mood))[id], big = ('{-9223372036854775808,9223372036854775807}'::bigint[])[id]`,
    "2",
  ],
  ["one column, with NULL rows", `CREATE TABLE t AS SELECT unnest(${TEXTS}) AS id`, "1"],
  ["one column, without NULL rows", `CREATE TABLE t AS SELECT id FROM unnest(${TEXTS}) id WHERE id IS NOT NULL`, "1"],
  [
    "one column of numbers that could have thousands marks",
    "CREATE TABLE t AS SELECT 1.234 AS n UNION SELECT 12.500",
    "1",
  ],
  [
    "rows that are NULL throughout",
    "CREATE TABLE t (a int, b text); INSERT INTO t VALUES (1, 'x'), (NULL, NULL), (NULL, ''), (NULL, NULL)",
    "1",
  ],
  ["no rows", "CREATE TABLE t (id int PRIMARY KEY)", "3"],
])("parts load back to an equal table: %s", async (_, ddl, parts) => {
  const { db, project } = await setUp(`${ddl}; CREATE TABLE copy (LIKE t INCLUDING ALL)`);
  for (const setting of ODD_DEFAULTS) await db.query(`ALTER DATABASE ${db.client.database} SET ${setting}`);
  expect((await project.run("export", "out", "--table", "t", "--parts", parts)).status).toBe(0);
  const files = readdirSync(project.path("out")).map((name) => `out/${name}`);
  const load = await project.run("load", ...files, "--table", "copy");
  expect(load.status, load.stderr).toBe(0);
  expect(await db.cells("SELECT copy::text FROM copy ORDER BY 1")).toEqual(
    await db.cells("SELECT t::text FROM t ORDER BY 1"),
  );
});

test("parts go to S3, where an earlier export is not overwritten and a failed one is removed", async () => {
  const aws = await testAws();
  const db = await testDatabase("CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t SELECT generate_series(1, 4)");
  const project = testProject({}, { ...aws.server.variables, DATABASE_URL: db.url });
  const run = (prefix, ...flags) => project.run("export", `s3://pgsluice/${prefix}`, "--parts", "2", ...flags);
  expect((await run("out/", "--table", "t")).status).toBe(0);
  expect(String(await aws.get("out/part-00002.csv"))).toBe('id\n"3"\n"4"\n');
  expect((await run("out", "--table", "t")).status).toBe(2);
  const failed = await run(
    "bad",
    "--query",
    "SELECT id, 1 / (id - 4) AS x FROM t WHERE id > 0",
    "--key",
    "id",
    "--concurrency",
    "1",
  );
  expect(failed.status).toBe(1);
  expect(await aws.keys("")).toEqual(["out/part-00001.csv", "out/part-00002.csv"]);
});
