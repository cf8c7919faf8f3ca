// Evaluates any bundle's policy at a state, then steps the economy from there. Prints two CSV tables.
//     node examples/apps/economy.mjs data/solved/krusell x=5 employed=0 --steps 40 [--no-shocks]
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { parseArgs } from "node:util";
import ort from "onnxruntime-node";
import { openBundle } from "./bundle.mjs";

process.env.ORT_DISABLE_TELEMETRY ??= "1";
const normal = () => Math.sqrt(-2 * Math.log(1 - Math.random())) * Math.cos(2 * Math.PI * Math.random());

async function main() {
  const { values: options, positionals: [folder, ...assignments] } = parseArgs({
    allowPositionals: true,
    options: { steps: { type: "string", default: "40" }, "no-shocks": { type: "boolean" } },
  });
  if (!folder || !/^\d+$/.test(options.steps)) {
    throw new Error("Give BUNDLE [NAME=VALUE]... [--steps N] [--no-shocks].");
  }
  const bundle = await openBundle(ort, (file) => readFile(join(folder, file)));
  const { manifest, columns } = bundle;

  const inputs = Object.keys(manifest.default_state).filter((name) => name !== "distribution").flatMap(columns);
  const state = await bundle.start(Object.fromEntries(assignments.map((text) => {
    const [column, number] = text.split("=");
    if (inputs.includes(column) && number && Number.isFinite(+number)) return [column, +number];
    throw new Error(`${text}: write NAME=NUMBER. The inputs are ${inputs.join(", ")}.`);
  })));

  const point = await bundle.evaluate(state);
  const names = [...new Set([...bundle.inputs, ...bundle.outputs])];
  console.log(`${names.flatMap(columns)}\n${names.flatMap((name) => point[name])}\n`);

  // With individuals, the step graph moves one of them. With a horizon, t is a state and the path ends.
  const recorded = [...manifest.observables, ...(manifest.individuals?.observables ?? [])];
  const [first, last] = manifest.horizon ? [state.t[0], manifest.horizon.last_date] : [0, Infinity];
  console.log(`t,${recorded.flatMap(columns)}`);
  for (let step = 0; step <= options.steps; step++) {
    const t = first + step * manifest.step;
    if (t > last + manifest.step / 2) break;
    const draws = manifest.shocks.map(({ kind }) => (kind === "brownian" ? normal() : Math.random()));
    const now = await bundle.step(state, options["no-shocks"] ? undefined : draws);
    console.log(`${+t.toFixed(12)},${recorded.flatMap((name) => now[name])}`);
    for (const name of manifest.states) state[name] = now[`next_${name}`];
  }
}

await main().catch((problem) => {
  console.error(problem.message);
  process.exitCode = 2;
});
