// DuckDB reads every Parquet file that Ergodic writes, and its own statistics agree with Ergodic's moments.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { DuckDBInstance } from "@duckdb/node-api";

const root = fileURLToPath(new URL("../..", import.meta.url));
const bundle = join(root, "data/solved/krusell");
const run = mkdtempSync(join(tmpdir(), "ergodic-interop-"));
after(() => rmSync(run, { recursive: true }));
const options = "--economies 3 --agents 70001 --years 4 --every 0.5".split(" ");
execFileSync(join(root, "bin/ergodic"), ["simulate", bundle, "--out", run, ...options]);

const connection = await (await DuckDBInstance.create()).connect();
const query = async (sql) => (await connection.runAndReadAll(sql)).getRowObjectsJson();
const panel = `'${run}/panel/*.parquet'`;
const aggregates = `'${run}/aggregates/*.parquet'`;

async function assertMoments(sql) {
  const moments = new Map((await query(`from '${run}/moments.parquet'`)).map((row) => [row.moment, row.value]));
  for (const [name, value] of Object.entries((await query(sql))[0])) {
    const ours = moments.get(name);
    assert.ok(Math.abs(ours - value) <= 1e-9 * Math.abs(value), `${name}: ${ours} is not ${value}`);
  }
}

test("the panel has each household once at each date", async () => {
  const [counts] = await query(
    `select count(*)::int n, count(distinct (economy, agent, t))::int keys, max(agent) last_agent from ${panel}`);
  assert.deepEqual(counts, { n: 3 * 70001 * 9, keys: 3 * 70001 * 9, last_agent: 70000 });
});

test("every file names its bundle and its settings", async () => {
  const hash = createHash("sha256").update(readFileSync(join(bundle, "manifest.json"))).digest("hex");
  const rows = await query(`select decode(key) k, decode(value) v from parquet_kv_metadata('${run}/**/*.parquet')`);
  const values = (key) => rows.filter((row) => row.k === key).map((row) => row.v);
  const files = (await query(`from glob('${run}/**/*.parquet')`)).length;
  assert.deepEqual(values("ergodic.bundle"), Array(files).fill(hash));
  assert.deepEqual(values("ergodic.settings").map((text) => JSON.parse(text).agents), Array(files).fill(70001));
});

test("the training log is readable, and its error falls", async () => {
  const rows = await query(`from '${bundle}/training.parquet' order by iteration`);
  assert.ok(rows.at(-1).consumption_error < rows[0].consumption_error / 100);
});

test("impulse responses are readable, and start at the volatility", async () => {
  const folder = mkdtempSync(join(tmpdir(), "ergodic-interop-"));
  execFileSync(join(root, "bin/ergodic"), ["irf", bundle, "--out", folder, "--paths", "4", "--years", "1"]);
  const [impact] = await query(`select mean from '${folder}/irf.parquet' where observable = 'K' and t = 0`);
  rmSync(folder, { recursive: true });
  const { parameters, results } = JSON.parse(readFileSync(join(bundle, "manifest.json")));
  assert.ok(Math.abs(impact.mean - parameters.sigma * results.K) < 1e-7);
});

test("aggregate moments agree with DuckDB's", () =>
  assertMoments(`
    with lagged as (select *, lag(K) over w K0, ln(K / lag(K) over w) / 0.5 dK, ln(C / lag(C) over w) / 0.5 dC
                    from ${aggregates} window w as (partition by economy order by t))
    select avg(K) mean_K, stddev_pop(r) sd_r, corr(K, K0) autocorr_K, corr(K, r) corr_K_r,
           avg(dK) mean_growth_K, stddev_pop(dC) sd_growth_C, corr(dK, dC) corr_growth_K_growth_C
    from lagged`));

test("cross-section moments agree with DuckDB's", () =>
  assertMoments(`
    with ranked as (select *, row_number() over (partition by economy, t order by x) i from ${panel}),
    sections as (select avg(employed) e, stddev_samp(c) s, quantile_cont(x, 0.9) q,
                        sum((2 * i - 70002) * x) / 70001 / sum(x) g,
                        sum(x * greatest(0, least(1, i - 0.9 * 70001))) / sum(x) top
                 from ranked group by economy, t)
    select avg(e) panel_mean_employed, avg(s) panel_sd_c, avg(q) panel_p90_x, avg(g) panel_gini_x, `
    + `avg(top) panel_top10_x from sections`));
