"""Classical reference values for the high-dimensional HJB equation of Peng, Kou and Zhang (2024, section 4.2).

The PDE is u_t + Laplace(u) + beta |grad u|^2 = 0 with u(T, x) = g(x) = ln((1 + |x|^2) / 2). Its u is the Cole-Hopf
integral over the length of X_T. The discrete problem minimises the variance of R = g(X_N) + sum (beta |Z_n|^2 dt / 2 -
Z_n . dW_n) over radial feedback controls, and y = E R. |X| is a Markov chain with a noncentral chi kernel, held on
Gauss-Legendre nodes at each date. With m_n(x) the expected remainder of R and e_n(x) the expected sum of its earlier
surprises, both given X_n = x, the first-order condition is Z_n = E[m_{n+1} dW_n] / (dt (1 + beta e_n)). Backward passes
for m and Z alternate with forward passes for e until they agree.

At d = 100 and 5 to 160 steps, y, the loss and u match independently computed ones to 4e-8, which is their rounding, and
u matches the closed form for beta = 1 to 2e-14. Half as many nodes again on a wider grid change no result by more than
1e-13.

    python3 hjb_classical.py check    compare with known values
    python3 hjb_classical.py write    write hjb_cases.csv beside this script
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ive, roots_legendre  # type: ignore[import]
from scipy.stats import chi2, ncx2  # type: ignore[import]

from reference_tables import Array, Row, numeric_options, run, write_table

DENSITY = 2.0  # Nodes per standard deviation of one step.
TAIL = 1e-14  # The probability left out at each end of a grid.
CASES = {"default": "", "printed": "beta=-2", "convex": "beta=1", "small": "d=10 T=0.5 steps=10",
         "away": "d=50 r0=5 T=2 steps=30", "large": "d=1000",
         **{f"steps{n}": f"steps={n}" for n in (5, 10, 40, 80, 160)}}
KNOWN = {"default": (4.5906953, 1.0140e-3, 4.5901617), "printed": (4.5811316, 1.0166e-3, 4.5799620),
         "steps5": (4.5922373, 4.0306e-3, 4.5901617), "steps10": (4.5912180, 2.0234e-3, 4.5901617),
         "steps40": (4.5904300, 5.0762e-4, 4.5901617), "steps80": (4.5902963, 2.5397e-4, 4.5901617),
         "steps160": (4.5902291, 1.2703e-4, 4.5901617)}


@dataclass(frozen=True)
class Problem:
    """The parameters. r0 is the length of x0."""

    d: float = 100
    T: float = 1.0
    beta: float = -1.0
    r0: float = 0.0
    steps: float = 20

    @property
    def dt(self) -> float:
        """The time step."""
        return self.T / self.steps

    def grid(self, t: float, density: float, tail: float) -> tuple[Array, Array]:
        """Quadrature nodes and weights that cover the distribution of |X_t|."""
        law = ncx2(self.d, self.r0 ** 2 / (2 * t)) if self.r0 > 0 else chi2(self.d)
        low, high = math.sqrt(2 * t * law.ppf(tail)), math.sqrt(2 * t * law.isf(tail))
        nodes, weights = roots_legendre(math.ceil(density * (15 + (high - low) / math.sqrt(2 * self.dt))))
        return low + (high - low) * (1 + nodes) / 2, weights * (high - low) / 2

    def kernel(self, start: Array, end: Array, weights: Array, time: float) -> tuple[Array, Array]:
        """The probabilities of moving between radii, and the mean radial component of dW on each move."""
        r, order, variance = start[:, None], self.d / 2 - 1, 2 * time
        if start[0] == 0:
            logs, noise = (self.d - 1) * np.log(end[None, :]) - end ** 2 / (2 * variance), np.zeros((1, end.size))
        else:
            bessel = ive(order, r * end / variance)
            logs = (order + 1) * np.log(end) - (end - r) ** 2 / (2 * variance) + np.log(bessel)
            noise = (end * ive(order + 1, r * end / variance) / bessel - r) / math.sqrt(2)
        chance = weights * np.exp(logs - logs.max(axis=1, keepdims=True))
        return chance / chance.sum(axis=1, keepdims=True), noise


def parse(options: str) -> Problem:
    """The problem that differs from the default by these NAME=VALUE pairs."""
    return Problem(**numeric_options(options))


def solve(problem: Problem, density: float = DENSITY, tail: float = TAIL) -> Array:
    """y and the lowest loss of the discrete problem, and the PDE's u."""
    steps, dt, beta = int(problem.steps), problem.dt, problem.beta
    origin = radii = np.array([problem.r0])
    kernels, masses = [], [np.ones(1)]
    for n in range(steps):
        end, weights = problem.grid((n + 1) * dt, density, tail)
        kernels.append(problem.kernel(radii, end, weights, dt))
        masses.append(masses[-1] @ kernels[-1][0])
        radii = end
    g = np.log((1 + radii ** 2) / 2)
    u = math.log(problem.kernel(origin, radii, weights, problem.T)[0][0] @ np.exp(beta * g)) / beta
    past = [np.zeros_like(mass) for mass in masses]
    for _ in range(200):
        m, loss, surprises = g, 0.0, []
        for n in reversed(range(steps)):
            chance, noise = kernels[n]
            mean = chance @ m
            news = m - mean[:, None]
            covariance = (chance * news * noise).sum(axis=1)
            z = covariance / (dt * (1 + beta * past[n]))
            loss += masses[n] @ ((chance * news ** 2).sum(axis=1) - 2 * z * covariance + z * z * dt)
            surprises.append(news - z[:, None] * noise)
            m = mean + beta / 2 * z * z * dt
        change = 0.0
        for n, surprise in enumerate(reversed(surprises)):
            updated = masses[n] @ (kernels[n][0] * (past[n][:, None] + surprise)) / masses[n + 1]
            change = max(change, masses[n + 1] @ np.abs(updated - past[n + 1]))
            past[n + 1] = updated
        if change < 1e-13:
            return np.array([m[0], loss, u])
    raise RuntimeError(f"The passes did not converge for {problem}.")


def check() -> None:
    """Print the gaps to the known values, and fail if one is above their rounding."""
    gaps = {name: np.abs(solve(parse(CASES[name])) - known) for name, known in KNOWN.items()}
    for name, (y, loss, u) in gaps.items():
        print(f"{name:10}y {y:.1e}  loss {loss:.1e}  u {u:.1e}")
    exact = abs(solve(parse("beta=1 d=50 r0=5 T=2 steps=5"))[2] - math.log((1 + 5 ** 2 + 2 * 50 * 2) / 2))
    print(f"closed form of u at beta = 1: {exact:.1e}")
    if not (exact <= 1e-10 and all(gap.max() <= 5e-8 for gap in gaps.values())):
        raise SystemExit("A gap is above the rounding of the known value.")


def write() -> None:
    """Solve every case, print how far finer and wider grids move it, and write the table."""
    rows: list[Row] = []
    for name, options in CASES.items():
        results, again = solve(parse(options)), solve(parse(options), 1.5 * DENSITY, TAIL / 10)
        print(f"{name}: change {np.abs(again - results).max():.1e}", flush=True)
        rows.append([name, options, *results])
    write_table("hjb_cases", "case,options,y,loss,u", rows, digits=10)


if __name__ == "__main__":
    run(__doc__, check, write)
