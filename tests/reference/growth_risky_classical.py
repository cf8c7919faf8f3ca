"""Classical reference values for growth with shocks and curvature, at one and two sectors.

The model is that of growth_classical.py, with a normal shock to each sector's log productivity. The best shares then
depend on the stocks. This is backward induction. Each date's value is a tensor product of Chebyshev polynomials in the
log stocks, expectations are Gauss-Hermite sums, and at each node Newton's method finds the best shares, in logits. Its
gradients are by complex steps. The box of log stocks widens with the date, so that paths hardly ever leave it.

    python3 growth_risky_classical.py check    compare logarithmic utility with Long and Plosser's closed form
    python3 growth_risky_classical.py write    write growth_risky.csv beside this script
"""

import itertools
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
from numpy.polynomial import chebyshev, hermite_e
from numpy.typing import NDArray

from reference_tables import Array, Row, run, write_table

BETA, THETA0 = 0.95, 0.1
Function = Callable[[NDArray[Any]], NDArray[Any]]


@dataclass(frozen=True)
class Problem:
    """An economy with one hour of time. The stocks at the first date are all 1."""

    dates: int
    theta: tuple[float, ...]
    inputs: tuple[tuple[float, ...], ...]
    tau: float
    depreciation: float
    shock_sd: float

    @property
    def sectors(self) -> int:
        """Their count."""
        return len(self.theta)

    @property
    def options(self) -> str:
        """The same as ergodic-train's parameters."""
        def array(values: Any) -> str:
            return "[" + ";".join(f"{value:g}" for value in np.ravel(values)) + "]"
        return (f"T={self.dates} theta={array(self.theta)} A={array(self.inputs)} Y0=1 tau={self.tau:g} "
                f"tau0={self.tau:g} depreciation={self.depreciation:g} shock_sd={self.shock_sd:g}")

    def utility(self, log_enjoyed: NDArray[Any]) -> NDArray[Any]:
        """Of each good and of leisure, which are on the last axis."""
        each = log_enjoyed if self.tau == 1 else np.exp((1 - self.tau) * log_enjoyed) / (1 - self.tau)
        return np.asarray(each @ np.array([*self.theta, THETA0]))

    def shares(self, logits: NDArray[Any]) -> NDArray[Any]:
        """By point, resource and use. The first use is enjoyment, whose logit is 0, and the others are the sectors."""
        weights = np.exp(np.pad(logits.reshape(-1, self.sectors + 1, self.sectors), ((0, 0), (0, 0), (1, 0))))
        return np.asarray(weights / weights.sum(axis=2, keepdims=True))

    def objective(self, log_stocks: Array, logits: NDArray[Any], later: Function, order: int) -> NDArray[Any]:
        """This date's utility and the expected later value, at each point."""
        uses = self.shares(logits) * np.exp(with_time(log_stocks))[:, :, None]
        powers = np.column_stack([self.inputs, 1 - np.sum(self.inputs, axis=1)]).T
        output = np.exp((powers * np.log(uses[:, :, 1:])).sum(axis=1))
        kept = (1 - self.depreciation) * uses[:, :-1, 1:].sum(axis=2)

        nodes, weights = hermite_e.hermegauss(order)
        shocks = np.array(list(itertools.product(nodes, repeat=self.sectors)))
        chances = np.prod(list(itertools.product(weights / weights.sum(), repeat=self.sectors)), axis=1)
        following = np.log(output[:, None] * np.exp(self.shock_sd * shocks) + kept[:, None])
        return np.asarray(self.utility(np.log(uses[:, :, 0])) + BETA * later(following) @ chances)


CASES = {
    "one": Problem(8, (0.9,), ((0.4,),), tau=3, depreciation=0.5, shock_sd=0.3),
    "two": Problem(5, (0.4, 0.5), ((0.3, 0.15), (0.2, 0.25)), tau=2, depreciation=1, shock_sd=0.25),
}


def with_time(log_stocks: NDArray[Any]) -> NDArray[Any]:
    """The logarithm of every resource."""
    return np.concatenate([log_stocks, np.zeros_like(log_stocks[..., :1])], axis=-1)


def maximise(objective: Function, logits: Array) -> Array:
    """Newton's method at every point at once, with the Hessian's eigenvalues made negative and short steps."""
    axes = np.eye(logits.shape[1])

    def gradient(at: Array) -> Array:
        return np.stack([objective(at + 1e-20j * axis).imag * 1e20 for axis in axes], axis=1)

    for _ in range(100):
        here = gradient(logits)
        hessian = np.stack([(gradient(logits + 1e-5 * axis) - here) / 1e-5 for axis in axes], axis=1)
        values, vectors = np.linalg.eigh((hessian + hessian.transpose(0, 2, 1)) / 2)
        step = np.einsum("pij,pj,pkj,pk->pi", vectors, 1 / np.abs(values), vectors, here)
        logits = logits + step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        if np.abs(step).max() < 1e-6:
            return logits
    raise RuntimeError("Newton's method did not converge.")


def interpolant(values: Array, low: float, high: float, sectors: int, degree: int) -> Function:
    """Through values at the Chebyshev nodes of a box. It works on the logarithm of a value that is negative."""
    inverse = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(degree + 1), degree))
    in_logs = bool(values.max() < 0 and values.min() / values.max() > 10)
    fitted = (np.log(-values) if in_logs else values).reshape([degree + 1] * sectors)
    coefficients = inverse @ fitted if sectors == 1 else inverse @ fitted @ inverse.T

    def evaluate(log_stocks: NDArray[Any]) -> NDArray[Any]:
        basis = chebyshev.chebvander(2 * (log_stocks - low) / (high - low) - 1, degree)
        result = basis[..., 0, :] @ coefficients
        if sectors == 2:
            result = (result * basis[..., 1, :]).sum(axis=-1)
        return np.asarray(-np.exp(result) if in_logs else result)
    return evaluate


def solve(problem: Problem, degree: int, order: int, points: Array) -> Array:
    """At each date but the last, and each point of log stocks: the value, the consumption shares and leisure."""
    def last(log_stocks: NDArray[Any]) -> NDArray[Any]:
        return problem.utility(with_time(log_stocks))

    later: Function = last
    results, logits = [], None
    for date in reversed(range(problem.dates - 1)):
        low, high = -3 - 0.2 * date, 1.5 + 0.1 * date
        side = low + (high - low) * (chebyshev.chebpts1(degree + 1) + 1) / 2
        states = np.vstack([list(itertools.product(side, repeat=problem.sectors)), points])

        def objective(trial: NDArray[Any], states: Array = states, later: Function = later) -> NDArray[Any]:
            return problem.objective(states, trial, later, order)

        first = np.zeros((len(states), problem.sectors * (problem.sectors + 1)))
        logits = maximise(objective, first if logits is None else logits)
        values = objective(logits)
        results.append(np.column_stack([values, problem.shares(logits)[:, :, 0]])[-len(points):])
        later = interpolant(values[:-len(points)], low, high, problem.sectors, degree)
    return np.array(results[::-1])


def check() -> None:
    """With logarithms and full depreciation the shares are known, and the shocks must not change the value."""
    risky, calm = (Problem(4, CASES["two"].theta, CASES["two"].inputs, 1, 1, sd) for sd in (0.25, 0))
    found, without = (solve(problem, 4, 3, np.zeros((1, 2)))[0, 0] for problem in (risky, calm))
    theta = weights = np.array([*risky.theta, THETA0])
    for _ in range(risky.dates - 1):
        weights = theta + BETA * weights[:2] @ np.column_stack([risky.inputs, 1 - np.sum(risky.inputs, axis=1)])
    gap = max(np.abs(found[1:] - theta / weights).max(), abs(found[0] - without[0]))
    print(f"largest gap {gap:.1e}")
    if not gap < 1e-8:
        raise SystemExit("The gap is above its limit.")


def write() -> None:
    """Solve each case twice, print how far the finer rules move it, and write the first date and a later one."""
    rows: list[Row] = []
    for name, problem in CASES.items():
        stocks = [(1.0, 1.0), (0.25, 0.25), (0.2, 0.4), (0.5, 0.3)]
        points = np.log(stocks)[:, :problem.sectors]
        coarse, fine = solve(problem, 8, 5, points), solve(problem, 11, 7, points)
        print(f"{name}: relative change {np.abs(fine / coarse - 1).max():.1e}", flush=True)
        for date, point in [(0, 0), (2, 1), (2, 2), (2, 3)]:
            value, *shares, leisure = fine[date, point]
            second = (stocks[point][1], shares[1]) if problem.sectors == 2 else ("", "")
            rows.append([name, problem.options, date, value, leisure, stocks[point][0], shares[0], *second])
    write_table("growth_risky", "case,options,t,value,Z,Y_1,c_1,Y_2,c_2", rows, digits=8)


if __name__ == "__main__":
    run(__doc__, check, write)
