"""The agent kernel's step in vectorised NumPy: half a step of switching, the move, and the other half.

Usage: numpy_step.py TABLES.json HOUSEHOLDS. Prints agent-steps a second.

It takes the shortcuts that someone writing for this one model would: the cell comes from inverting the grid's formula
rather than from a search, switching chances are constants, and work goes in cache-sized blocks.
"""

import json
import sys
import time

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
BLOCK, STEPS, REPEATS = 16384, 20, 3


class Economy:
    """The tables of one aggregate state."""

    def __init__(self, tables: dict[str, list[float]]) -> None:
        self.grid = np.array(tables["grid"])
        nodes = len(self.grid)
        self.dt = tables["dt"][0]
        self.masses = np.maximum(tables["distribution"], 0)
        self.drift = np.reshape(tables["agent_drift"], (2, nodes))
        self.volatility = np.reshape(tables["agent_volatility"], (2, nodes))
        chances = np.reshape(tables["agent_switching"], (2, 2, 2, nodes))[0]
        self.leaving = np.array([chances[0, 1, 0], chances[1, 0, 0]], dtype=np.float32)

        # The nodes are lowest + unit * (cosh(kappa * i) - 1).
        first, second = self.grid[1:3] - self.grid[0]
        self.kappa = np.arccosh(second / first / 2 - 1)
        self.unit = first / (np.cosh(self.kappa) - 1)

    def parabolas(self, shock: float) -> tuple[Floats, Floats, Floats, Floats]:
        """For each type and cell: its left node, and the coefficients of the displacement."""
        x, widths = self.grid, np.diff(self.grid)
        moves = self.drift * self.dt + self.volatility * shock * np.sqrt(self.dt)
        slopes = np.diff(moves) / widths
        curvature = np.pad(np.diff(slopes) / (x[2:] - x[:-2]), ((0, 0), (1, 1)), mode="edge")
        bend = (curvature[:, 1:] + curvature[:, :-1]) / 2
        return np.tile(x[:-1], 2), moves[:, :-1].ravel(), (slopes - bend * widths).ravel(), bend.ravel()

    def step(self, wealth: Floats, status: Integers, random: np.random.Generator) -> None:
        """Moves the households in place."""
        left, level, slope, bend = self.parabolas(random.standard_normal())
        cells = len(self.grid) - 1
        for start in range(0, len(wealth), BLOCK):
            x, j = wealth[start:start + BLOCK], status[start:start + BLOCK]
            j ^= random.random(len(j), dtype=np.float32) < self.leaving.take(j)
            position = np.arccosh(1 + (x - self.grid[0]) * (1 / self.unit)) * (1 / self.kappa)
            row = np.minimum(position.astype(np.int64), cells - 1) + j * cells
            distance = x - left.take(row)
            x += level.take(row) + distance * (slope.take(row) + distance * bend.take(row))
            np.clip(x, self.grid[0], self.grid[-1], out=x)
            j ^= random.random(len(j), dtype=np.float32) < self.leaving.take(j)


def main(path: str, households: int) -> None:
    with open(path, encoding="utf-8") as file:
        economy = Economy(json.load(file))
    random = np.random.default_rng(0)
    drawn = random.choice(len(economy.masses), households, p=economy.masses / economy.masses.sum())
    status, node = np.divmod(drawn, len(economy.grid))
    wealth = economy.grid[node]
    fastest = float("inf")
    for _ in range(REPEATS):
        start = time.perf_counter()
        for _ in range(STEPS):
            economy.step(wealth, status, random)
        fastest = min(fastest, time.perf_counter() - start)
    print(households * STEPS / fastest)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
