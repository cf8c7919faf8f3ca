"""Classical reference tables for the Krusell-Smith economy without aggregate risk (sigma = 0).

Households have log utility and wealth x >= -b, with dx/dt = r x + y_j - c. The unemployed (j = 0) receive an endowment
and the employed (j = 1) a wage. The value function and the distribution are solved by the implicit upwind scheme of
Achdou, Han, Lasry, Lions and Moll (2022) on graded grids in wealth and time. The scheme is first order, so every result
is computed on four grids, each twice as fine as the last, and extrapolated. The error estimate is the change from
leaving out the coarsest.

    python3 krusell_classical.py check    compare the default economy with the krusell_*.csv tables beside this script
    python3 krusell_classical.py write    write the krusell_other_*.csv tables beside this script
"""

import time
from dataclasses import dataclass
from typing import Any, Sequence

import numpy as np
from scipy.interpolate import CubicSpline  # type: ignore[import]
from scipy.linalg import lu_factor, lu_solve, solve_banded  # type: ignore[import]
from scipy.optimize import brentq  # type: ignore[import]

from reference_tables import FOLDER, Array, Row, columns, read_rows, run, write_table

PRODUCTIVITY, ALPHA, JOB_LOSS, HOURS, ENDOWMENT = 4.0, 0.36, 0.111, 0.3271, 0.8
TOP, HORIZON = 400.0, 200.0  # The largest wealth, and the year from which values are stationary.
CELLS, STEPS = 200, 6  # Wealth cells and time steps at refinement 1. The histogram is reported on this wealth grid.
# Much coarser grids bias saving so far down that no r below rho clears the patient economy.
REFINEMENTS = (8, 16, 32, 64)
STARTS = ("scale_0.9", "scale_1.1", "spread_0.2")
YEARS = (0.0, 1.0, 2.0, 5.0, 10.0, 20.0, 40.0)


@dataclass(frozen=True)
class Economy:
    """The parameters that vary: discount rate, borrowing limit, depreciation and job-finding rate."""

    rho: float = 0.04
    b: float = 2.4
    delta: float = 0.1
    lam0: float = 2.667

    @property
    def unemployment(self) -> float:
        """The stationary share of the unemployed."""
        return JOB_LOSS / (self.lam0 + JOB_LOSS)

    @property
    def labour(self) -> float:
        """Total hours worked."""
        return HOURS * (1 - self.unemployment)

    def prices(self, capital: Any) -> tuple[Any, Any]:
        """The interest rate and the earnings of the employed, for one capital stock or an array of them."""
        ratio = capital / self.labour
        r = ALPHA * PRODUCTIVITY * ratio ** (ALPHA - 1) - self.delta
        wage = (1 - ALPHA) * PRODUCTIVITY * ratio ** ALPHA
        return r, wage * HOURS

    def capital_demand(self, r: float) -> float:
        """The capital stock at which the interest rate is r."""
        return float(self.labour * (ALPHA * PRODUCTIVITY / (r + self.delta)) ** (1 / (1 - ALPHA)))


CASES = {
    "patient": Economy(rho=0.03, b=3.5, delta=0.08, lam0=3.5),
    "risky": Economy(rho=0.05, b=1.0, delta=0.12, lam0=0.9),
    "long_spells": Economy(rho=0.03, b=3.5, delta=0.12, lam0=0.9),
    "tight": Economy(rho=0.045, b=1.2, delta=0.09, lam0=1.8),
}


class Scheme:
    """The upwind scheme on one wealth grid. Values, policies and masses have a row per node and a column per status."""

    def __init__(self, economy: Economy, refinement: int) -> None:
        self.economy = economy
        # Consumption grows like sqrt(x + b) at the limit, which makes it smooth in this coordinate.
        self.coordinate = np.linspace(0, np.arccosh(1 + TOP + economy.b), CELLS * refinement + 1)
        self.x = np.cosh(self.coordinate) - 1 - economy.b
        self.dx = np.diff(self.x)[:, None]
        self.switching = np.array([economy.lam0, JOB_LOSS])

    def income(self, capital: float) -> Array:
        """Interest plus earnings."""
        r, earnings = self.economy.prices(capital)
        return np.asarray(r * self.x[:, None] + np.array([ENDOWMENT, earnings]))

    def policy(self, value: Array, capital: float) -> tuple[Array, Array]:
        """Consumption and saving, by the derivative on the side that saving moves to. Nobody leaves the grid."""
        income = self.income(capital)
        between = self.dx / np.diff(value, axis=0)
        saving = np.zeros_like(income)
        saving[:-1] = np.maximum(income[:-1] - between, 0)
        saving[1:] = np.where(saving[1:] > 0, saving[1:], np.minimum(income[1:] - between, 0))
        return income - saving, saving

    def bands(self, saving: Array, shift: float, transpose: bool) -> Array:
        """shift - A or its transpose in banded storage, where A generates the moves in wealth and status."""
        up, down = np.maximum(saving[:-1], 0) / self.dx, np.maximum(-saving[1:], 0) / self.dx
        bands = np.zeros((5, *saving.shape))
        bands[2] = shift + self.switching
        bands[2, :-1] += up
        bands[2, 1:] += down
        bands[0, 1:], bands[4, :-1] = (-down, -up) if transpose else (-up, -down)
        bands[1, :, 1], bands[3, :, 0] = -self.switching[::-1] if transpose else -self.switching
        return bands.reshape(5, -1)

    def step_back(self, value: Array, capital: float, dt: float) -> tuple[Array, Array]:
        """The value dt earlier, and saving during the step."""
        consumption, saving = self.policy(value, capital)
        bands = self.bands(saving, self.economy.rho + 1 / dt, transpose=False)
        return solve(bands, np.log(consumption) + value / dt), saving

    def step_forward(self, mass: Array, saving: Array, dt: float) -> Array:
        """The masses dt later."""
        return solve(self.bands(saving, 1 / dt, True), mass / dt)

    def stationary_value(self, value: Array, capital: float) -> Array:
        """Policy iteration from a guess, at constant prices."""
        for _ in range(200):
            previous, value = value, self.step_back(value, capital, 1000.0)[0]
            if np.abs(value - previous).max() < 1e-8:
                return value
        raise RuntimeError("The stationary value function did not converge.")

    def stationary_mass(self, saving: Array) -> Array:
        """The invariant masses. One equation is redundant, so a source and a sink at one node only set the scale."""
        bands, source = self.bands(saving, 0.0, True), np.zeros_like(saving)
        node = int(np.searchsorted(self.x, 10.0))
        bands[2, 2 * node + 1] += 1
        source[node, 1] = 1
        mass = solve(bands, source)
        return np.asarray(mass / mass.sum())

    def mean(self, mass: Array) -> float:
        """Mean wealth."""
        return float((self.x @ mass).sum())

    def gini(self, mass: Array) -> float:
        """The Gini coefficient of wealth, debts included."""
        below = np.cumsum(mass.sum(axis=1))[:-1]
        return float((below * (1 - below)) @ self.dx[:, 0] / self.mean(mass))

    def start(self, mass: Array, name: str) -> Array:
        """A displaced distribution.

        scale_s maps x to max(s x, -b). spread_s sends a share s to -b and stretches x + b for the rest, keeping the
        mean.
        """
        kind, text = name.split("_")
        size, b = float(text), self.economy.b
        if kind == "scale":
            return deposit(size * self.x, mass, self.x)
        moved = deposit((self.x + b) / (1 - size) - b, (1 - size) * mass, self.x)
        moved[0] += size * mass.sum(axis=0)
        return moved

    def consumption(self, value: Array, capital: float) -> Array:
        """Consumption at the reported wealth levels: the policy itself at the limit, 1 / V_x from a spline above it."""
        at = np.arccosh(1 + self.economy.b + wealth_levels(self.economy)[1:])
        above = np.sinh(at)[:, None] / CubicSpline(self.coordinate, value)(at, 1)
        return np.vstack([self.policy(value, capital)[0][0], above])


@dataclass(frozen=True)
class Steady:
    """A stationary equilibrium on one grid."""

    scheme: Scheme
    capital: float
    value: Array
    mass: Array


@dataclass(frozen=True)
class Estimate:
    """An extrapolated result and an estimate of its absolute error."""

    value: Array
    error: Array

    @property
    def relative_error(self) -> float:
        """The largest relative error."""
        return float(np.abs(self.error / self.value).max())


@dataclass(frozen=True)
class Solution:
    """Everything that is reported for one economy. Consumption and paths are keyed by start."""

    capital: Estimate
    gini: Estimate
    nodes: Array
    histogram: Estimate
    consumption: dict[str, Estimate]
    paths: dict[str, Estimate]


def solve(bands: Array, right: Array) -> Array:
    """Solve a pentadiagonal system whose unknowns are ordered by node, then status."""
    return np.asarray(solve_banded((2, 2), bands, right.ravel(), check_finite=False)).reshape(right.shape)


def wealth_levels(economy: Economy) -> Array:
    """The wealth levels at which consumption is reported."""
    return np.concatenate([np.array([0, 0.1, 0.4, 1.4]) - economy.b, np.array([2.0, 5, 10, 15, 25, 50, 100])])


def deposit(points: Array, mass: Array, nodes: Array) -> Array:
    """Share each point's mass between its two nodes, keeping mass and mean. Points outside go to the ends."""
    points = np.clip(points, nodes[0], nodes[-1])
    left = np.minimum(np.searchsorted(nodes, points, side="right") - 1, len(nodes) - 2)
    share = ((points - nodes[left]) / (nodes[left + 1] - nodes[left]))[:, None]
    result = np.zeros((len(nodes), 2))
    np.add.at(result, left, (1 - share) * mass)
    np.add.at(result, left + 1, share * mass)
    return result


def steady_state(economy: Economy, refinement: int) -> Steady:
    """Clear the capital market by a search in log(rho - r), since r is very close to rho."""
    scheme = Scheme(economy, refinement)
    guess = np.log(scheme.income(economy.capital_demand(economy.rho))) / economy.rho
    tried = [Steady(scheme, 0.0, guess, np.zeros_like(guess))]

    def excess_supply(log_gap: float) -> float:
        capital = economy.capital_demand(economy.rho - np.exp(log_gap))
        value = scheme.stationary_value(tried[-1].value, capital)
        mass = scheme.stationary_mass(scheme.policy(value, capital)[1])
        tried.append(Steady(scheme, capital, value, mass))
        return float(np.log((scheme.mean(mass) + economy.b) / (capital + economy.b)))

    excess_supply(brentq(excess_supply, np.log(1e-6), np.log(1e-2), xtol=1e-9))
    return tried[-1]


def approximate_jacobian(economy: Economy, capital: float, steps: Array) -> Array:
    """The response of wealth to the path of capital if households had no risk and consumed rho times all wealth."""
    bump = 1e-6
    paths = np.full((len(steps) + 1, len(steps) + 1), capital)  # One path per column; the first is not bumped.
    paths[1:, 1:] += bump * np.eye(len(steps))
    r, earnings = economy.prices((paths[:-1] + paths[1:]) / 2)
    income = economy.unemployment * ENDOWMENT + (1 - economy.unemployment) * earnings
    human, wealth = np.full_like(paths, income[0, 0] / r[0, 0]), np.full_like(paths, capital)
    for n in reversed(range(len(steps))):
        human[n] = (human[n + 1] + steps[n] * income[n]) / (1 + steps[n] * r[n])
    for n, dt in enumerate(steps):
        wealth[n + 1] = (wealth[n] + dt * (income[n] - economy.rho * human[n + 1])) / (1 - dt * (r[n] - economy.rho))
    return np.asarray((wealth[1:, 1:] - wealth[1:, :1]) / bump)


def respond(steady: Steady, mass: Array, path: Array, steps: Array) -> tuple[Array, Array]:
    """The value at t = 0 and mean wealth after each step, when households foresee the given path of capital."""
    value, savings, wealth = steady.value, [], []
    for n in reversed(range(len(steps))):
        value, saving = steady.scheme.step_back(value, (path[n] + path[n + 1]) / 2, steps[n])
        savings.append(saving)
    for dt in steps:
        mass = steady.scheme.step_forward(mass, savings.pop(), dt)
        wealth.append(steady.scheme.mean(mass))
    return value, np.array(wealth)


def transition(steady: Steady, start: str, refinement: int, guess: CubicSpline | None) -> tuple[Array, CubicSpline]:
    """Consumption at t = 0 and K(t) under perfect foresight, by quasi-Newton steps with Anderson acceleration."""
    scheme = steady.scheme
    times = 2 * np.expm1(np.linspace(0, np.log1p(HORIZON / 2), STEPS * refinement + 1))
    steps, mass = np.diff(times), scheme.start(steady.mass, start)
    initial = scheme.mean(mass)
    path = steady.capital + (initial - steady.capital) * np.exp(-0.12 * times) if guess is None else guess(times)
    path[0] = initial
    factors = lu_factor(np.eye(len(steps)) - approximate_jacobian(scheme.economy, steady.capital, steps))
    updates, targets = [], []
    for _ in range(40):
        value, wealth = respond(steady, mass, path, steps)
        update = lu_solve(factors, wealth - path[1:])
        if np.abs(update).max() < 1e-8 * steady.capital:
            return scheme.consumption(value, initial), CubicSpline(times, path)
        updates.append(update)
        targets.append(path[1:] + update)
        path[1:] = targets[-1]
        if len(updates) > 1:
            path[1:] -= np.linalg.lstsq(np.diff(updates, axis=0).T, update, rcond=None)[0] @ np.diff(targets, axis=0)
    raise RuntimeError(f"The path from {start} did not converge.")


def extrapolate(results: Sequence[Any]) -> Estimate:
    """Richardson extrapolation of results on grids that halve, removing the errors of order 1, 2, ... in turn."""
    table = np.array(results)
    previous = table[-1]
    for order in range(1, len(results)):
        previous = table[-1]
        table = table[1:] + (table[1:] - table[:-1]) / (2 ** order - 1)
    return Estimate(table[0], np.abs(table[0] - previous))


def solve_economy(name: str, economy: Economy) -> Solution:
    """Solve the steady state and the three transitions, and print the error estimates."""
    began = time.process_time()
    states = [steady_state(economy, refinement) for refinement in REFINEMENTS]
    nodes = Scheme(economy, 1).x
    consumption = {"steady": extrapolate([state.scheme.consumption(state.value, state.capital) for state in states])}
    paths = {}
    for start in STARTS:
        policies, capitals, path = [], [], None
        for state, refinement in zip(states, REFINEMENTS):
            policy, path = transition(state, start, refinement, path)
            policies.append(policy)
            capitals.append(path(YEARS))
        consumption[start], paths[start] = extrapolate(policies), extrapolate(capitals)
    capital = extrapolate([state.capital for state in states])
    gini = extrapolate([state.scheme.gini(state.mass) for state in states])
    histogram = extrapolate([deposit(state.scheme.x, state.mass, nodes) for state in states])
    consumption_error = max(estimate.relative_error for estimate in consumption.values())
    path_error = max(estimate.relative_error for estimate in paths.values())
    print(f"{name}: {time.process_time() - began:.0f} CPU s. Estimated relative errors: "
          f"K {capital.relative_error:.1e}, Gini {gini.relative_error:.1e}, c {consumption_error:.1e}, "
          f"K(t) {path_error:.1e}; histogram {histogram.error.sum():.1e} in total", flush=True)
    return Solution(capital, gini, nodes, histogram, consumption, paths)


def read_table(name: str) -> list[dict[str, str]]:
    """The rows of a default-parameter table that have no adjustment cost."""
    return [row for row in read_rows(FOLDER / f"krusell_{name}.csv") if float(row.get("psi", "0")) == 0]


def check() -> None:
    """Print the gaps to the tables at the default parameters, and fail if one is above 5e-5."""
    economy = Economy()
    solution = solve_economy("default", economy)
    steady = {row["quantity"]: float(row["value"]) for row in read_table("steady")}
    pairs: dict[str, tuple[Any, Any]] = {
        "K": (solution.capital.value, steady["K"]),
        "r": (economy.prices(solution.capital.value)[0], steady["r"]),
        "Gini": (solution.gini.value, steady["gini"]),
    }
    for start, estimate in solution.consumption.items():
        rows = [row for row in read_table("consumption") if row["start"] == start]
        table = columns(rows, "x", "c_unemployed", "c_employed")
        shared = [np.flatnonzero(np.isclose(table[:, 0], x))[0] for x in wealth_levels(economy)]
        pairs[f"c, {start}"] = estimate.value, table[shared, 1:]
    for start, estimate in solution.paths.items():
        pairs[f"K(t), {start}"] = estimate.value, columns(read_table("capital_path"), f"K_{start}")[:, 0]
    gaps = {name: float(np.abs(ours / theirs - 1).max()) for name, (ours, theirs) in pairs.items()}
    table = columns(read_table("histogram"), "x", "mass_unemployed", "mass_employed")
    difference = solution.histogram.value - deposit(table[:, 0], table[:, 1:], solution.nodes)
    gaps["histogram (sum of absolute gaps)"] = float(np.abs(difference).sum())
    for name, gap in gaps.items():
        print(f"{name:34}{gap:.1e}")
    if not all(gap <= 5e-5 for gap in gaps.values()):
        raise SystemExit("A gap is above 5e-5.")


def write() -> None:
    """Solve every case and write the four tables."""
    steady: list[Row] = []
    consumption: list[Row] = []
    paths: list[Row] = []
    histogram: list[Row] = []
    for name, economy in CASES.items():
        solution = solve_economy(name, economy)
        capital = solution.capital.value
        steady.append([name, economy.rho, economy.b, economy.delta, economy.lam0,
                       capital, economy.prices(capital)[0], solution.gini.value])
        for start, estimate in solution.consumption.items():
            consumption += [[name, start, x, *c] for x, c in zip(wealth_levels(economy), estimate.value)]
        paths += [[name, t, *(solution.paths[start].value[n] for start in STARTS)] for n, t in enumerate(YEARS)]
        mass = solution.histogram.value
        end = np.flatnonzero(mass.sum(axis=1) > 1e-13)[-1] + 1
        histogram += [[name, x, *m] for x, m in zip(solution.nodes[:end], np.maximum(mass[:end], 0))]
    path_columns = ",".join(f"K_{start}" for start in STARTS)
    write_table("krusell_other_steady", "case,rho,b,delta,lam0,K,r,gini", steady, digits=7)
    write_table("krusell_other_consumption", "case,start,x,c_unemployed,c_employed", consumption, digits=7)
    write_table("krusell_other_capital_path", f"case,t,{path_columns}", paths, digits=7)
    write_table("krusell_other_histogram", "case,x,mass_unemployed,mass_employed", histogram, digits=7)


if __name__ == "__main__":
    run(__doc__, check, write)
