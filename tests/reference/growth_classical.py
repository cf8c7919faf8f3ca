"""Classical reference values for six-sector growth without shocks.

The model is that of Long and Plosser (1983), as in section 6 of Peng, Kou and Zhang (2024).

Utility at the dates 0..T - 1 is theta_0 Z^(1 - tau0) / (1 - tau0) + sum theta_i c_i^(1 - tau) / (1 - tau), with ln for
a power of zero. The next stock of good j is its output plus (1 - depreciation) sum_i X_ij. At the last date all is
consumed and Z = H. The unknowns are the shares of the seven budgets (six goods and time) at each earlier date. The
programme is concave in the quantities, so it is solved when all uses of a budget have the same marginal value. Each
share is multiplied by a power of its marginal value, which an adjoint supplies, until that holds. An input with a_ij =
0 stays zero: any other use stores it as well.

With depreciation below 1, some sectors are best left idle at some dates. A logarithmic barrier of weight 1e-14 keeps
their inputs positive, and costs less than 1e-11 of value.

With logarithmic utility and full depreciation, the values match independently computed ones to 3e-7, which is their
rounding, and the shares match the closed form to 4e-13. In every case another start moves no result by more than 3e-14,
and the value's derivatives in the logarithms of the shares, taken without the adjoint, are below 2e-12.

    python3 growth_classical.py check    compare logarithmic utility with known values and with the closed form
    python3 growth_classical.py write    write growth_cases.csv beside this script
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reference_tables import Array, Row, numeric_options, run, write_table

BETA, H = 0.95, 1.0
BARRIER = 1e-14  # The weight on the logarithm of every use, which keeps an idle sector's inputs positive.
THETA = np.array([0.1, 0.12, 0.08, 0.1, 0.2, 0.3, 0.1])  # Here and below, time comes after the six goods.
START = np.array([6, 10, 9, 5, 8, 4, H])
INPUTS = np.array([[.4471, .0033, .0146, .2093, .0999, .1591], [0, .0935, .0427, .1744, .0549, .4854],
                   [.0029, .0104, .0003, .4189, .1209, .0893], [.0618, .0340, .0050, .4576, .0611, .1267],
                   [.0017, .0004, .0166, .1246, .1040, .3249], [.0174, .0212, .0595, .1998, .0871, .3805]])
POWERS = np.column_stack([INPUTS, 1 - INPUTS.sum(axis=1)])
USED = np.vstack([THETA, POWERS]) > 0  # Row 0 is consumption and leisure, and row i is sector i's inputs.
CASES = {"crra": "T=5 tau=2 tau0=2 shock_sd=0", "durable": "T=10 depreciation=0.3 shock_sd=0",
         "both": "T=10 tau=0.5 tau0=1.5 depreciation=0.5 shock_sd=0",
         **{f"log{n}": f"T={n} shock_sd=0" for n in (5, 10, 20)}}
KNOWN = {5: -10.016716, 10: -31.379996, 20: -64.994516}


@dataclass(frozen=True)
class Problem:
    """The parameters that the cases vary."""

    T: float
    tau: float = 1.0
    tau0: float = 1.0
    depreciation: float = 1.0

    @property
    def curvature(self) -> Array:
        """tau for each good, then tau0."""
        return np.array([self.tau] * 6 + [self.tau0])

    def simulate(self, shares: NDArray[Any]) -> tuple[Any, list[Any]]:
        """The value, and each date's uses and outputs. The shares may be complex."""
        stocks, tape = START, []
        for share in shares:
            uses = share * stocks
            output = np.exp((POWERS * np.log(np.where(USED, uses, 1)[1:])).sum(axis=1))
            tape.append((uses, output))
            stocks = np.append(output + (1 - self.depreciation) * uses[1:, :6].sum(axis=0), H)
        consumed = np.array([*(uses[0] for uses, _ in tape), stocks]).T
        utility = [np.log(c) if tau == 1 else c ** (1 - tau) / (1 - tau) for c, tau in zip(consumed, self.curvature)]
        return THETA @ np.array(utility) @ BETA ** np.arange(self.T), [*tape, stocks]

    def marginals(self, shares: Array) -> Array:
        """The marginal value of every use, relative to the mean in its budget."""
        *tape, stocks = self.simulate(shares)[1]
        prices, ratios = THETA * stocks ** -self.curvature, np.ones_like(shares)
        for t, (uses, output) in reversed(list(enumerate(tape))):
            kept = np.append((1 - self.depreciation) * prices[:6], 0)
            inputs = (prices[:6] * output)[:, None] * POWERS / np.where(USED, uses, 1)[1:] + kept
            marginal_utility = THETA * uses[0] ** -self.curvature
            marginal = np.vstack([marginal_utility, BETA * inputs]) + BARRIER / np.where(USED, uses, 1)
            prices = (shares[t] * marginal).sum(axis=0)
            ratios[t] = np.where(USED, marginal / prices, 1)
        return ratios


def parse(options: str) -> Problem:
    """The problem with these NAME=VALUE pairs, which must turn the shocks off."""
    values = numeric_options(options)
    if values.pop("shock_sd", 1) != 0:
        raise ValueError("Only shock_sd=0 can be solved.")
    return Problem(**values)


def normalise(weights: NDArray[Any]) -> NDArray[Any]:
    """Shares that exhaust every budget."""
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def solve(problem: Problem, seed: int = 0) -> Array:
    """The best shares by date, use and budget, from a random start."""
    shares = normalise(USED * np.random.default_rng(seed).uniform(0.2, 1, (int(problem.T) - 1, 7, 7)))
    for _ in range(100000):
        ratios = problem.marginals(shares)
        if np.abs(ratios - 1).max() < 1e-12:
            return shares
        shares = normalise(shares * ratios ** (0.7 / max(1, problem.tau, problem.tau0)))
    raise RuntimeError(f"The shares did not converge for {problem}.")


def summarise(problem: Problem, shares: Array) -> Array:
    """The value, then the consumption shares and the leisure at t = 0."""
    return np.array([problem.simulate(shares)[0], *shares[0, 0, :6], H * shares[0, 0, 6]])


def largest_derivative(problem: Problem, shares: Array) -> float:
    """The value's largest derivative in the logarithm of a share, by complex steps and so without the adjoint."""
    steps = (1e-30j * np.eye(shares.size)).reshape(-1, *shares.shape)
    return float(max(abs(problem.simulate(normalise(shares * (1 + step)))[0].imag) for step in steps) * 1e30)


def check() -> None:
    """Print the gaps under logarithmic utility and full depreciation, and fail if one is above its limit."""
    passed = True
    for dates, known in KNOWN.items():
        weights = THETA
        for _ in range(dates - 1):
            weights = THETA + BETA * weights[:6] @ POWERS
        results = summarise(Problem(dates), solve(Problem(dates)))
        value, shares = abs(results[0] - known), np.abs(results[1:] - THETA / weights).max()
        print(f"T = {dates:<4}value {value:.1e}  shares (closed form) {shares:.1e}")
        passed &= bool(value <= 5e-7 and shares <= 1e-10)
    if not passed:
        raise SystemExit("A gap is above its limit.")


def write() -> None:
    """Solve every case, print how far another start moves it and the gradient that is left, and write the table."""
    rows: list[Row] = []
    for name, options in CASES.items():
        problem = parse(options)
        shares = solve(problem)
        results, again = summarise(problem, shares), summarise(problem, solve(problem, 1))
        change, gradient = np.abs(again - results).max(), largest_derivative(problem, shares)
        print(f"{name}: change {change:.1e}, gradient {gradient:.1e}", flush=True)
        rows.append([name, options, *results])
    write_table("growth_cases", "case,options,value,c_1,c_2,c_3,c_4,c_5,c_6,Z", rows, digits=10)


if __name__ == "__main__":
    run(__doc__, check, write)
