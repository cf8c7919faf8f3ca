// Runs any bundle's graphs, in Node or in a browser. A state maps each variable's name to a flat array, by rows.

/** `ort` is onnxruntime-node or onnxruntime-web, and `read` gives the bytes of one of the bundle's files. */
export async function openBundle(ort, read) {
  const json = async (file) => JSON.parse(new TextDecoder().decode(await read(file)));
  const manifest = await json("manifest.json");
  if (!(await json("certificate.json")).certified) throw new Error("This bundle is not certified.");
  const graphs = {};
  for (const name of ["policy", "value", "volatility", "step", "default"]) {
    if (manifest.files[`${name}.onnx`]) graphs[name] = await ort.InferenceSession.create(await read(`${name}.onnx`));
  }

  /** A variable's entries, under their names in tables: name, name_1 or name_1_2. */
  const columns = (name) => manifest.variables[name].shape.reduce(
    (all, length) => all.flatMap((column) => Array.from({ length }, (_, i) => `${column}_${i + 1}`)), [name]);

  /** The state, with the outputs of those of the named graphs that the bundle has. Each runs on a batch of one. */
  async function run(state, ...names) {
    const tensor = (name) => new ort.Tensor("float64", state[name], [1, ...manifest.variables[name].shape]);
    const values = { ...state };
    for (const graph of names.map((name) => graphs[name]).filter(Boolean)) {
      const outputs = await graph.run(Object.fromEntries(graph.inputNames.map((name) => [name, tensor(name)])));
      for (const name of graph.outputNames) values[name] = [...outputs[name].data];
    }
    return values;
  }

  /** The default state with some columns put in. With ranged parameters, default.onnx gives the one that suits them. */
  async function start(given) {
    const put = (state) => Object.fromEntries(Object.entries(state).map(([name, value]) =>
      [name, columns(name).map((column, i) => given[column] ?? value[i] ?? value)]));
    return put(await run(put(manifest.default_state), "default"));
  }

  const pointGraphs = [graphs.policy, graphs.value, graphs.volatility];
  const ports = (side) => [...new Set(pointGraphs.flatMap((graph) => graph?.[side] ?? []))];
  const shocksOff = manifest.shocks.map(({ kind }) => (kind === "brownian" ? 0 : 1));
  return {
    manifest,
    columns,
    start,
    inputs: ports("inputNames").filter((name) => name !== "distribution"),
    outputs: ports("outputNames"),
    evaluate: (state) => run(state, "policy", "value", "volatility"),
    step: (state, shocks = shocksOff) => run({ ...state, shocks, dt: [manifest.step] }, "step"),
  };
}
