"""The interest rate of a Huggett economy along perfect-foresight paths, as in tests/cases/Huggett.cs.

A path starts from a log endowment z that then decays, or from the stationary bonds scaled towards zero. The value and
the masses take implicit upwind steps (Achdou, Han, Lasry, Lions and Moll 2022), and Broyden's method finds the rates at
which bonds add up to zero after each step. Two grids, the second with half the cells and steps, are extrapolated.

    python3 huggett_classical.py check    compare the stationary rate with its known value
    python3 huggett_classical.py write    write huggett_paths.csv beside this script
"""

import numpy as np
from scipy.linalg import solve_banded  # type: ignore[import]
from scipy.optimize import brentq  # type: ignore[import]

from reference_tables import Array, Row, run, write_table

GAMMA, RHO, SWITCHING, REVERSION, LIMIT, TOP = 2.0, 0.05, 1.2, 0.25, -0.15, 3.0
INCOME = np.array([0.1, 0.2])
KNOWN_RATE = 0.0360995
STARTS = [(0.02, 1.0), (-0.02, 1.0), (0.0, 0.9), (0.01, 0.8)]  # z, and the factor on everyone's bonds.
YEARS = np.array([0.1, 0.25, 0.5, 1, 2, 4, 8])


class Scheme:
    """The scheme on one grid. Arrays have a row for each node and a column for each income."""

    def __init__(self, refinement: int) -> None:
        index = np.linspace(0, 1, 250 * refinement + 1)
        self.bonds = (LIMIT + 0.1 * (np.cosh(index * np.arccosh(1 + (TOP - LIMIT) / 0.1)) - 1))[:, None]
        self.dates = 0.25 * np.sinh(np.linspace(0, np.arcsinh(40 / 0.25), 50 * refinement + 1))
        self.rate = brentq(lambda rate: (self.stationary(rate)[1] * self.bonds).sum(), 0.02, 0.045, xtol=1e-12)
        self.value, self.masses = self.stationary(self.rate)

    def step_back(self, later: Array, rate: float, z: float, dt: float) -> tuple[Array, Array]:
        """The value one step earlier, and the bands of the generator, by policy iteration."""
        value = later
        for _ in range(3):
            value, bands = self.improve(value, later, rate, z, dt)
        return value, bands

    def improve(self, guess: Array, later: Array, rate: float, z: float, dt: float) -> tuple[Array, Array]:
        """The same under the policy that a guess of that value gives."""
        income, cells = np.exp(z) * INCOME + rate * self.bonds, np.diff(self.bonds, axis=0)
        between = np.maximum(np.diff(guess, axis=0) / cells, 1e-3) ** (-1 / GAMMA)
        saving = np.vstack([np.maximum(income[:-1] - between, 0), [0, 0]])
        borrowing = np.vstack([[0, 0], np.maximum(between - income[1:], 0)])
        up, down = (saving[:-1] / cells).ravel(), (borrowing[1:] / cells).ravel()
        bands = np.zeros((5, later.size))
        bands[0, 2:], bands[4, :-2], bands[1, 1::2], bands[3, ::2] = up, down, SWITCHING, SWITCHING
        bands[2] = -SWITCHING - np.append(up, [0, 0]) - np.append([0, 0], down)
        utility = (income - saving + borrowing) ** (1 - GAMMA) / (1 - GAMMA)
        return implicit(bands, RHO + 1 / dt, utility + later / dt), bands

    def stationary(self, rate: float) -> tuple[Array, Array]:
        """The value and the masses at a constant rate."""
        value = (INCOME + 0.03 * self.bonds) ** (1 - GAMMA) / (1 - GAMMA) / RHO
        for dt in np.geomspace(0.05, 100, 50):
            value, bands = self.step_back(value, rate, 0, dt)
        masses = np.full_like(value, 1 / value.size)
        for _ in range(10):
            masses = step_forward(masses, bands, dt=1e3)
        return value, masses

    def excess_demand(self, rates: Array, z: float, masses: Array) -> Array:
        """The change in the total of bonds over each step, at a yearly rate."""
        value, generators, steps = self.value, [], np.diff(self.dates)
        for rate, date, dt in zip(rates[::-1], self.dates[-2::-1], steps[::-1]):
            value, bands = self.step_back(value, rate, z * np.exp(-REVERSION * date), dt)
            generators.append(bands)

        totals = [(masses * self.bonds).sum()]
        for bands, dt in zip(generators[::-1], steps):
            masses = step_forward(masses, bands, dt)
            totals.append((masses * self.bonds).sum())
        return np.asarray(np.diff(totals) / steps)

    def scaled(self, factor: float) -> Array:
        """The stationary masses, with everyone's bonds multiplied by a factor."""
        nodes = self.bonds[:, 0]
        position = np.interp(factor * nodes, nodes, np.arange(len(nodes)))
        below = np.minimum(position.astype(int), len(nodes) - 2)
        share, masses = (position - below)[:, None], np.zeros_like(self.masses)
        np.add.at(masses, below, (1 - share) * self.masses)
        np.add.at(masses, below + 1, share * self.masses)
        return masses

    def paths(self) -> Array:
        """For each start, the rate's mean between each of the years and the one before."""
        steady = np.full(len(self.dates) - 1, self.rate)
        jacobian = np.column_stack([self.excess_demand(steady + 1e-6 * unit, 0, self.masses) / 1e-6
                                    for unit in np.eye(len(steady))])
        return np.array([self.path(steady, jacobian, z, self.scaled(factor)) for z, factor in STARTS])

    def path(self, steady: Array, jacobian: Array, z: float, masses: Array) -> Array:
        """The same for one start."""
        rates, jacobian = steady.copy(), jacobian.copy()
        excess = self.excess_demand(rates, z, masses)
        for _ in range(200):
            if np.abs(excess).max() < 1e-8:
                integral = np.append(0, np.cumsum(rates * np.diff(self.dates)))
                return np.asarray(np.diff(np.interp([0, *YEARS], self.dates, integral)) / np.diff([0, *YEARS]))
            change = np.linalg.solve(jacobian, -excess)
            change *= min(1, 0.01 / np.abs(change).max())
            rates += change
            earlier, excess = excess, self.excess_demand(rates, z, masses)
            jacobian += np.outer(excess - earlier - jacobian @ change, change) / (change @ change)
        raise RuntimeError("The rates did not converge.")


def implicit(bands: Array, rate: float, right: Array) -> Array:
    """Solve (rate - generator) x = right."""
    matrix = -bands
    matrix[2] += rate
    return np.asarray(solve_banded((2, 2), matrix, right.ravel())).reshape(right.shape)


def step_forward(masses: Array, bands: Array, dt: float) -> Array:
    """An implicit step of the forward equation, whose matrix is the generator's transpose."""
    transposed = np.array([np.roll(band, shift) for band, shift in zip(bands[::-1], [2, 1, 0, -1, -2])])
    return implicit(transposed, 1 / dt, masses / dt)


def check() -> None:
    """Print the gap in the stationary rate, and fail if it is above 2e-5."""
    gap = abs(2 * Scheme(4).rate - Scheme(2).rate - KNOWN_RATE)
    print(f"rate {gap:.1e}")
    if gap > 2e-5:
        raise SystemExit("The gap is above its limit.")


def write() -> None:
    """Solve every path, print how far the finer grid moves it, and write the table."""
    coarse, fine = Scheme(2).paths(), Scheme(4).paths()
    print("Change with the finer grid:", np.abs(fine - coarse), sep="\n")
    rows: list[Row] = [[*start, year, rate] for start, rates in zip(STARTS, 2 * fine - coarse)
                       for year, rate in zip(YEARS, rates)]
    write_table("huggett_paths", "z,factor,t,rate", rows, digits=5)


if __name__ == "__main__":
    run(__doc__, check, write)
