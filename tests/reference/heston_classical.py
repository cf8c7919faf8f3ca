"""Classical reference values for Epstein-Zin portfolio choice under Heston volatility.

The model is that of Peng, Kou and Zhang (2024, section 5).

The value is x^(1 - gamma) g(t, y)^k / (1 - gamma), where g_t + a(y) g_y + bbar^2 y g_yy / 2 + F(y, g) = 0 and g(T, y) =
g_T. g is a polynomial in y, collocated at Chebyshev points and integrated backwards in continuous time by the Radau
method. No boundary condition is imposed: the diffusion vanishes at y = 0, and the drift points strongly inwards at the
top of the grid.

The first six cases match independently computed ones to 5e-8, which is their rounding. g and g_y match the closed forms
for q = 1 and psi = 1 to 4e-13. Degree 22 on a wider grid with a tenth of the tolerance changes no result by more than
4e-12 (relative).

    python3 heston_classical.py check    compare with known values and with the closed forms
    python3 heston_classical.py write    write heston_cases.csv beside this script
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp  # type: ignore[import]
from scipy.interpolate import BarycentricInterpolator  # type: ignore[import]

from reference_tables import Array, Row, numeric_options, run, write_table

DEGREE, TOP, TOLERANCE = 16, 0.8, 1e-10  # The polynomial's degree, the largest y, and the integrator's tolerance.
CASES = {"default": "", "psi0.5": "psi=0.5", "psi1": "psi=1", "psi1.5": "psi=1.5", "psi2": "psi=2",
         "premium": "lbar=3.111111111111111", "bequest0": "g_T=0 y0=0",
         "other": "T=5 gamma=5 psi=0.7 rho=-0.8 kappa=2 ybar=0.04 lbar=1.5 bbar=0.35 y0=0.04",
         "long": "T=30 psi=1.2 gamma=3"}
KNOWN = {
    "default": (6.1872324, -0.0579029, 0.2340018, 0.1178663),
    "psi0.5": (5.2943759, -0.0496376, 0.2340030, 0.1091281),
    "psi1": (4.0129561, -0.0378475, 0.2340070, 0.08),
    "psi1.5": (2.9801550, -0.0283210, 0.2340121, 0.0422307),
    "psi2": (2.3516905, -0.0224610, 0.2340155, 0.0170065),
    "premium": (4.7479560, -2.0220191, 1.5859749, 0.1535959),
}


@dataclass(frozen=True)
class Problem:
    """The parameters."""

    T: float = 10.0
    r: float = 0.05
    delta: float = 0.08
    gamma: float = 2.0
    psi: float = 0.125
    rho: float = -0.5
    kappa: float = 5.0
    ybar: float = 0.0225
    lbar: float = 0.07 / 0.15
    bbar: float = 0.25
    y0: float = 0.1
    g_T: float = 1.0

    @property
    def k(self) -> float:
        """The power of g in the value."""
        return self.gamma / (self.gamma + (1 - self.gamma) * self.rho ** 2)

    @property
    def q(self) -> float:
        """Minus the elasticity of consumption to g."""
        return self.k * (self.psi - 1) / (1 - self.gamma)

    @property
    def reversion(self) -> float:
        """-a'(y)."""
        return self.kappa - (1 - self.gamma) / self.gamma * self.lbar * self.bbar * self.rho

    @property
    def m(self) -> tuple[float, float]:
        """The intercept and the slope in y of the return's part in F / g."""
        scale = (1 - self.gamma) / self.k
        return scale * self.r, scale * self.lbar ** 2 / (2 * self.gamma)

    def source(self, y: Array, g: Array) -> Array:
        """F(y, g)."""
        m = self.m[0] + self.m[1] * y
        if self.psi == 1:
            constant = (1 - self.gamma) * (math.log(self.delta) - 1) / self.k
            return np.asarray(g * (m + self.delta * (constant - np.log(g))))
        linear = (m - self.delta * self.psi / self.q) * g
        return np.asarray(linear + self.delta ** self.psi / self.q * g ** (1 - self.q))


def parse(options: str) -> Problem:
    """The problem that differs from the default by these NAME=VALUE pairs."""
    return Problem(**numeric_options(options))


def solve(p: Problem, degree: int = DEGREE, top: float = TOP, tolerance: float = TOLERANCE) -> Array:
    """g, g_y, pi and c / x at t = 0 and y0."""
    index = np.arange(degree + 1)
    y = top * (1 - np.cos(np.pi * index / degree)) / 2
    signs = (-1.0) ** index * np.where(index % degree == 0, 2, 1)
    first = np.outer(signs, 1 / signs) / (y[:, None] - y + np.eye(degree + 1))
    first -= np.diag(first.sum(axis=1))
    drift, diffusion = p.kappa * p.ybar - p.reversion * y, p.bbar ** 2 * y / 2
    generator = drift[:, None] * first + diffusion[:, None] * (first @ first)
    path = solve_ivp(lambda _, g: generator @ (g - g[0]) + p.source(y, g), (0, p.T), np.full(degree + 1, p.g_T),
                     method="Radau", rtol=tolerance, atol=tolerance)
    if not path.success:
        raise RuntimeError(f"The integration failed for {p}.")
    g, g_y = BarycentricInterpolator(y, np.column_stack([path.y[:, -1], first @ path.y[:, -1]]))(p.y0)
    return np.array([g, g_y, (p.lbar + p.k * p.bbar * p.rho * g_y / g) / p.gamma, p.delta ** p.psi * g ** -p.q])


def closed_form(p: Problem) -> Array:
    """g and g_y from the Riccati equations, which hold if q = 1, or if psi = 1 and g_T = 1."""
    decay, flow = (p.delta, 0.0) if p.psi == 1 else (0.0, p.delta ** p.psi)
    constant = p.source(np.zeros(1), np.ones(1))[0] - flow

    def derivatives(_: float, state: Array) -> list[float]:
        a, b = state[:2]
        h = math.exp(a + b * p.y0)
        a_t = constant + p.kappa * p.ybar * b - decay * a
        b_t = p.m[1] - (p.reversion + decay) * b + (p.bbar * b) ** 2 / 2
        return [a_t, b_t, h, b * h]

    end = solve_ivp(derivatives, (0, p.T), np.zeros(4), method="DOP853", rtol=1e-13, atol=1e-14).y[:, -1]
    return np.asarray(p.g_T * np.array(derivatives(p.T, end)[2:]) + flow * end[2:])


def check() -> None:
    """Print the gaps to the known values and the closed forms, and fail if one is above 6e-8."""
    gaps = {name: np.abs(solve(parse(CASES[name])) - known).max() for name, known in KNOWN.items()}
    exact = {name: CASES[name] for name in ("default", "psi1", "premium", "bequest0")}
    for name, options in {**exact, "other at psi=1": CASES["other"] + " psi=1"}.items():
        gaps[f"{name} (closed form)"] = np.abs(solve(parse(options))[:2] - closed_form(parse(options))).max()
    for name, gap in gaps.items():
        print(f"{name:32}{gap:.1e}")
    if not all(gap <= 6e-8 for gap in gaps.values()):
        raise SystemExit("A gap is above 6e-8.")


def write() -> None:
    """Solve every case, print how far a finer, wider grid and a tighter tolerance move it, and write the table."""
    rows: list[Row] = []
    for name, options in CASES.items():
        results, again = solve(parse(options)), solve(parse(options), DEGREE + 6, 1.5 * TOP, TOLERANCE / 10)
        print(f"{name}: relative change {np.abs(again / results - 1).max():.1e}", flush=True)
        rows.append([name, options, *results])
    write_table("heston_cases", "case,options,g,g_y,pi,c_over_x", rows, digits=9)


if __name__ == "__main__":
    run(__doc__, check, write)
