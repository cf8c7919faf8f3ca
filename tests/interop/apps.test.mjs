// The programs in examples/apps give what `ergodic eval` and `ergodic simulate --no-shocks` give.
// BUNDLES names the folders to try, with spaces between them.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFile, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { basename, extname, join, resolve } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { DuckDBInstance } from "@duckdb/node-api";
import { openTab } from "./chromium.mjs";

const root = fileURLToPath(new URL("../..", import.meta.url));
const apps = join(root, "examples/apps");
const bundles = (process.env.BUNDLES ?? "data/solved/krusell").split(" ").map((folder) => resolve(root, folder));
const scratch = mkdtempSync(join(tmpdir(), "ergodic-apps-"));
const env = { ...process.env, ORT_DISABLE_TELEMETRY: "1", DOTNET_CLI_TELEMETRY_OPTOUT: "1" };
const run = (program, ...words) => execFileSync(program, words, { env, encoding: "utf8", stdio: "pipe" });
const ergodic = (...words) => run(join(root, "bin/ergodic"), ...words);
const policy = (...words) => run("dotnet", join(scratch, "policy/Policy.dll"), ...words);
const economy = (...words) => run(process.execPath, join(apps, "economy.mjs"), ...words).split("\n\n").map(rows);
const assign = (point) => Object.entries(point).map((pair) => pair.join("="));

run("dotnet", "build", join(apps, "Policy.cs"), "--output", join(scratch, "policy"), "--disable-build-servers");
const duckdb = await (await DuckDBInstance.create()).connect();

// The examples are at the top, and each bundle is under its number.
const types = { ".html": "text/html", ".mjs": "text/javascript", ".wasm": "application/wasm" };
const server = createServer((request, response) => {
  const path = new URL(request.url, "http://127.0.0.1").pathname, bundle = bundles[path.split("/")[1]];
  readFile(bundle ? join(bundle, basename(path)) : join(apps, path), (missing, bytes) =>
    response.writeHead(missing ? 404 : 200, { "content-type": types[extname(path)] ?? "text/plain" }).end(bytes));
}).listen(0, "127.0.0.1").unref();
await once(server, "listening");
const page = `http://127.0.0.1:${server.address().port}/index.html`;
const tab = await openTab(join(scratch, "chromium"));
after(async () => {
  await tab.close();
  server.close();
  rmSync(scratch, { recursive: true, maxRetries: 5 });
});

function rows(csv) {
  const [names, ...lines] = csv.trim().split(/\r?\n/).map((line) => line.split(","));
  return lines.map((line) => Object.fromEntries(names.map((name, i) => [name, Number(line[i])])));
}

function evaluate(bundle, point) {
  writeFileSync(join(scratch, "point.csv"), `${Object.keys(point)}\n${Object.values(point)}\n`);
  return rows(ergodic("eval", bundle, join(scratch, "point.csv")))[0];
}

function assertClose(actual, expected) {
  for (const [name, value] of Object.entries(expected)) {
    assert.ok(Math.abs(actual[name] - value) <= 1e-6, `${name}: ${actual[name]} is not ${value}`);
  }
}

// In the page: what it shows, once it has finished drawing.
async function shown() {
  while (document.body.ariaBusy !== "false") await new Promise((resume) => setTimeout(resume, 10));
  const values = [...document.querySelectorAll("output")].map((output) => [output.name, parseFloat(output.title)]);
  return { values: Object.fromEntries(values), status: document.querySelector("#status").textContent };
}

// In the page: moves a slider a third of the way to its further end, and says where it came to rest.
function slide(position) {
  const slider = [...document.querySelectorAll("input")].at(position), now = slider.valueAsNumber;
  slider.value = now + ((now - slider.min > slider.max - now ? slider.min : slider.max) - now) / 3;
  if (slider.valueAsNumber === now) slider.value = now > slider.min ? slider.min : slider.max;
  slider.dispatchEvent(new Event("input"));
  return { [slider.name]: slider.valueAsNumber };
}

for (const [number, bundle] of bundles.entries()) {
  const manifest = JSON.parse(readFileSync(join(bundle, "manifest.json")));

  // Away from the default: in the ranged parameters if there are any, since the default state must then follow them.
  const moved = manifest.ranges ?? [manifest.agents?.state ?? manifest.states.find((name) => name !== "t")];
  const point = Object.fromEntries(moved.map((name) => {
    const [usual] = [manifest.default_state[name]].flat(), [low] = [manifest.domain[name]?.low ?? usual - 1].flat();
    return [name + "_1".repeat(manifest.variables[name].shape.length), 0.8 * usual + 0.2 * low];
  }));

  test(`${basename(bundle)}: Policy.cs agrees with eval`, () => {
    assertClose(rows(policy(bundle, ...assign(point)))[0], evaluate(bundle, point));
  });

  test(`${basename(bundle)}: economy.mjs agrees with eval, and with simulate`, async () => {
    const [[values], path] = economy(bundle, ...assign(point), "--steps", "40", "--no-shocks");
    assertClose(values, evaluate(bundle, point));

    const folder = join(scratch, `simulation-${number}`);
    const years = Math.min(40 * manifest.step, manifest.horizon?.last_date ?? Infinity);
    const aggregates = assign(point).filter((text) => !text.startsWith(`${manifest.agents?.state}=`));
    const sets = aggregates.flatMap((text) => ["--set", text]);
    ergodic("simulate", bundle, "--out", folder, "--no-shocks", "--economies", "1", "--agents", "0",
      "--years", `${years}`, "--every", `${manifest.step}`, ...sets);
    const sql = `select * exclude (economy) from '${folder}/aggregates/*.parquet' order by t`;
    const simulated = (await duckdb.runAndReadAll(sql)).getRowObjectsJson();
    assert.equal(path.length, simulated.length);
    simulated.forEach((row, date) => assertClose(path[date], row));
  });

  test(`${basename(bundle)}: the page agrees with eval as its sliders move`, { timeout: 120_000 }, async () => {
    await tab.visit(`${page}?bundle=/${number}`);
    let before = await tab.call(shown);
    assert.equal(before.status, "");
    const given = {};
    for (const position of [-1, 0]) {
      Object.assign(given, await tab.call(slide, position));
      const now = await tab.call(shown);
      assert.notDeepEqual(now.values, before.values);
      assertClose(now.values, evaluate(bundle, given));
      before = now;
    }
  });
}

test("economy.mjs draws shocks unless told not to", () => {
  assert.notDeepEqual(economy(bundles[0])[1], economy(bundles[0], "--no-shocks")[1]);
});

test("the programs refuse an unknown input, and the page a missing bundle", { timeout: 120_000 }, async () => {
  for (const program of [policy, economy]) {
    assert.throws(() => program(bundles[0], "nonesuch=1"), { status: 2, stderr: /^nonesuch=1: .* The inputs are/ });
  }
  await tab.visit(`${page}?bundle=/nonesuch`);
  assert.match((await tab.call(shown)).status, /manifest.json was not found/);
});
