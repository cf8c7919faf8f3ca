"""Evaluates a solved model, steps its economy, and reads a panel, with ONNX Runtime and pandas alone.

    python examples/apps/economy.py data/solved/krusell x=5 employed=0 --steps 40 --panel out/panel
"""

import argparse
import json
from pathlib import Path

import numpy as np
import onnxruntime as ort
import pandas as pd
from numpy.typing import NDArray

# Each variable by name, with a leading batch axis of length one.
State = dict[str, NDArray[np.float64]]


class Bundle:
    def __init__(self, folder: Path) -> None:
        if not json.loads((folder / "certificate.json").read_text("utf-8"))["certified"]:
            raise SystemExit(f"{folder} is not certified.")
        self.manifest = json.loads((folder / "manifest.json").read_text("utf-8"))

        # ONNX Runtime up to 1.29 can load the graphs of Ergodic 0.1.0 only if it does not fuse their operators.
        options = ort.SessionOptions()
        if self.manifest["versions"]["ergodic"] == "0.1.0":
            options.graph_optimization_level = ort.GraphOptimizationLevel.ORT_ENABLE_BASIC
        self.graphs = {
            name: ort.InferenceSession(str(folder / f"{name}.onnx"), options, providers=["CPUExecutionProvider"])
            for name in ("policy", "value", "volatility", "step", "default")
            if f"{name}.onnx" in self.manifest["files"]
        }

    def run(self, graph: str, state: State) -> State:
        """The outputs of a graph, or none if the bundle has no such graph."""
        if graph not in self.graphs:
            return {}
        session = self.graphs[graph]
        outputs = session.run(None, {port.name: state[port.name] for port in session.get_inputs()})
        return {port.name: value for port, value in zip(session.get_outputs(), outputs)}

    def start(self, given: dict[str, float]) -> State:
        """The default state, with some inputs put in. With ranged parameters, it is the one that goes with them."""
        state = {
            name: np.array(value, dtype=np.float64).reshape(1, *self.manifest["variables"][name]["shape"])
            for name, value in self.manifest["default_state"].items()
        }
        if unknown := given.keys() - columns(state).keys():
            raise SystemExit(f"{', '.join(unknown)}: the inputs are {', '.join(state)}; an entry is NAME_1.")
        state = replaced(state, given)
        return replaced(state | self.run("default", state), given)

    def evaluate(self, state: State) -> dict[str, float]:
        return columns(self.run("policy", state) | self.run("value", state) | self.run("volatility", state))

    def path(self, state: State, steps: int, random: np.random.Generator | None) -> pd.DataFrame:
        """The observables at each date. Without a generator, the shocks are off."""
        dt = self.manifest["step"]
        brownian = np.array([[shock["kind"] == "brownian" for shock in self.manifest["shocks"]]])
        if "horizon" in self.manifest:
            steps = min(steps, round(self.manifest["horizon"]["last_date"] / dt))
        rows = []
        for step in range(steps + 1):
            if random is None:
                shocks = np.where(brownian, 0.0, 1.0)
            else:
                shocks = np.where(brownian, random.standard_normal(brownian.shape), random.random(brownian.shape))
            now = state | self.run("step", state | {"shocks": shocks, "dt": np.array([dt], dtype=np.float64)})
            rows.append({"t": step * dt} | columns({name: now[name] for name in self.manifest["observables"]}))
            state = state | {name: now[f"next_{name}"] for name in self.manifest["states"]}
        return pd.DataFrame(rows)


def columns(state: State) -> dict[str, float]:
    """Each entry under its name in tables: name, name_1 or name_1_2."""
    return {
        name + "".join(f"_{i + 1}" for i in index): float(entry)
        for name, value in state.items()
        for index, entry in np.ndenumerate(value[0])
    }


def replaced(state: State, given: dict[str, float]) -> State:
    return {
        name: np.reshape([given.get(column, entry) for column, entry in columns({name: value}).items()], value.shape)
        for name, value in state.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bundle", type=Path)
    parser.add_argument("inputs", nargs="*", metavar="NAME=VALUE", help="those left out take the default state")
    parser.add_argument("--steps", type=int, default=10)
    parser.add_argument("--no-shocks", action="store_true")
    parser.add_argument("--panel", type=Path, help="a folder that `ergodic simulate` wrote")
    arguments = parser.parse_intermixed_args()
    try:
        given = {name: float(value) for name, value in (text.split("=") for text in arguments.inputs)}
    except ValueError:
        parser.error("write each input as NAME=NUMBER")

    bundle = Bundle(arguments.bundle)
    state = bundle.start(given)
    print(pd.DataFrame([bundle.evaluate(state)]).to_csv(index=False))

    random = None if arguments.no_shocks else np.random.default_rng(0)
    print(bundle.path(state, arguments.steps, random).to_csv(index=False))

    if arguments.panel:
        panel = pd.read_parquet(arguments.panel / "panel")
        print(panel.drop(columns=["economy", "agent"]).groupby("t").mean().to_csv())


if __name__ == "__main__":
    main()
