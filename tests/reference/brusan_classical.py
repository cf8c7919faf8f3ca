"""Classical reference tables for the economy of Brunnermeier and Sannikov (2014).

The state is the experts' wealth share eta. The price of capital q and the experts' marginal value of wealth theta solve
first-order equations in x = ln eta for ln q, p = eta q' / q and s = -eta theta' / theta. Integrated upwards from a tiny
eta, p and s forget their starting values, so the starting price is the only unknown. It is found by shooting: p and s
must reach zero together, at the payout boundary eta*. The moments come from Gauss quadrature on the integrator's own
steps.

At the default parameters the scalars match independently computed ones to 5e-9, which is their rounding, and q, theta
and psi to 3e-8 (relative). In the other cases, starting at ln eta = -90 instead of -60 with a tenfold tolerance changes
no result by more than 7e-9 (relative). With the other parameters at their defaults, shooting finds no equilibrium for a
above 0.12207.

    python3 brusan_classical.py check [table]    compare the defaults with known values, and a table of eta,q,theta,psi
    python3 brusan_classical.py write            write the brusan_other*.csv tables beside this script
"""

import math
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp  # type: ignore[import]
from scipy.optimize import brentq  # type: ignore[import]
from scipy.special import roots_legendre  # type: ignore[import]

from reference_tables import Array, Row, columns, read_rows, run, write_table

START, TOLERANCE = -60.0, 1e-13  # The first ln eta, and the integrator's relative tolerance.
EXPLODED = 10.0  # A shot whose p reaches this began too high.
KNOWN = {"eta_star": 0.36475125, "q_star": 1.40632350, "a_target": 0.10950252, "vol_target": 0.04140791,
         "mean_q": 1.39146594, "mean_eta": 0.34890294}


@dataclass(frozen=True)
class Economy:
    """The parameters. Those that end in _low belong to households, and so does the discount rate r."""

    a: float = 0.11
    a_low: float = 0.05
    rho: float = 0.06
    r: float = 0.05
    sigma: float = 0.025
    delta: float = 0.03
    delta_low: float = 0.08
    kappa: float = 10.0

    @property
    def q_low(self) -> float:
        """The price at which households would hold all capital for ever."""
        b = 1 + self.kappa * (self.r + self.delta_low)
        return b - math.sqrt(b * b - 1 - 2 * self.kappa * self.a_low)

    def local(self, x: float, state: Array) -> tuple[float, float, float, float]:
        """psi, sigma_eta, mu_eta and mu_q. A trial step may overshoot to p < 0 or s < 0, which y treats as zero."""
        eta, q, p, s = math.exp(x), math.exp(state[0]), float(state[1]), float(state[2])
        advantage = (self.a - self.a_low) / q + self.delta_low - self.delta
        k, rise = max(s, 0.0) * self.sigma ** 2 / advantage, max(p, 0.0)
        y = 1 / max(rise + (k + math.sqrt(k * (k + 4 * rise))) / 2, eta / (1 - eta))
        psi, sigma_eta = eta * (1 + y), y * self.sigma / (1 - y * p)
        risk, dividend = self.sigma + p * sigma_eta, (self.a - (q * q - 1) / (2 * self.kappa)) / q
        mu_eta = -sigma_eta * (risk - s * sigma_eta) + dividend + (1 - psi) * (self.delta_low - self.delta)
        growth, covariance, premium = (q - 1) / self.kappa, self.sigma * p * sigma_eta, s * sigma_eta * risk
        mu_q = self.r - dividend - growth + self.delta - covariance + premium
        return psi, sigma_eta, mu_eta, mu_q

    def derivatives(self, x: float, state: Array) -> list[float]:
        """The derivatives in x of the state: ln q, p, s, ln theta and the exponent of the stationary density."""
        p, s = float(state[1]), float(state[2])
        try:
            _, sigma_eta, mu_eta, mu_q = self.local(x, state)
            scale = 2 / sigma_eta ** 2
        except (OverflowError, ZeroDivisionError):
            return [math.nan] * 5  # The integrator rejects the step and tries a shorter one.
        p_x = p - p * p + scale * (mu_q - p * mu_eta)
        s_x = s + s * s - scale * (self.rho - self.r + s * mu_eta)
        return [p, p_x, s_x, -s, scale * mu_eta]


CASES = {
    "calm": Economy(sigma=0.012),
    "volatile": Economy(sigma=0.1),
    "poor": Economy(a=0.07, sigma=0.03),
    "rich": Economy(a=0.118, sigma=0.04),
    "other": Economy(a=0.1, a_low=0.07, rho=0.07, r=0.045, sigma=0.05, delta=0.035, delta_low=0.05, kappa=6.0),
    "near": Economy(a=0.1, sigma=0.035),
    "box1": Economy(a=0.09, sigma=0.015),
    "box2": Economy(a=0.09, sigma=0.04),
    "box3": Economy(a=0.118, sigma=0.015),
    "box4": Economy(a=0.118, sigma=0.04),
    "box5": Economy(a=0.097, sigma=0.021),
    "box6": Economy(a=0.112, sigma=0.032),
}


def shoot(economy: Economy, q: float, start: float, tolerance: float, dense: bool = False) -> Any:
    """Integrate from the price q at ln eta = start until p or s reaches zero, or p explodes."""
    def flat(_: float, state: Array) -> float:
        return float(min(state[1], state[2], EXPLODED - state[1]))

    setattr(flat, "terminal", True)
    first_state = [math.log(q), 1e-12, 1.0, 0.0, 0.0]
    return solve_ivp(economy.derivatives, (start, -1e-6), first_state, method="DOP853", events=flat,
                     rtol=tolerance, atol=tolerance / 100, first_step=1e-3, dense_output=dense)


def miss(q: float, economy: Economy, start: float, tolerance: float) -> float:
    """p - s where the shot ends: negative if q flattens before theta does, positive if after or never."""
    end = shoot(economy, q, start, tolerance).y[:, -1]
    return 1.0 if end[1] > EXPLODED / 2 else float(end[1] - end[2])


class Solution:
    """The equilibrium with the lowest starting price."""

    def __init__(self, economy: Economy, start: float = START, tolerance: float = TOLERANCE) -> None:
        prices = economy.q_low * (1 + np.geomspace(1e-7, 1.5, 30))
        above = next((n for n, q in enumerate(prices) if miss(q, economy, start, 1e-8) > 0), 0)
        if above == 0:
            raise RuntimeError(f"No equilibrium was bracketed for {economy}.")
        q = brentq(miss, prices[above - 1], prices[above], args=(economy, start, tolerance), xtol=1e-14)
        self.economy, self.path = economy, shoot(economy, q, start, tolerance, dense=True)
        self.eta_star, self.end = math.exp(self.path.t[-1]), self.path.y[:, -1]
        if np.abs(self.end[1:3]).max() > 1e-7:
            raise RuntimeError(f"q and theta do not flatten together for {economy}.")

    def profile(self, x: Array) -> tuple[Array, Array, Array, Array]:
        """q, theta, psi and the density of ln eta up to a factor."""
        states = self.path.sol(x)
        psi, sigma_eta, _, _ = np.array([self.economy.local(at, state) for at, state in zip(x, states.T)]).T
        q, theta = np.exp(states[0]), np.exp(states[3] - self.end[3])
        density = np.exp(states[4] - self.end[4] - x) / sigma_eta ** 2
        return q, theta, psi, density

    def functions(self, eta: Array) -> Array:
        """q, theta and psi, one row for each eta."""
        return np.column_stack(self.profile(np.log(eta))[:3])

    def grid(self) -> Array:
        """The reported values of eta."""
        return np.linspace(0, self.eta_star, 101)[1:]

    def scalars(self) -> dict[str, float]:
        """The boundary and the stationary moments."""
        nodes, weights = roots_legendre(12)
        half = np.diff(self.path.t)[:, None] / 2
        x = (self.path.t[:-1, None] + half * (1 + nodes)).ravel()
        q, _, psi, density = self.profile(x)
        mass = density * (half * weights).ravel()
        mass /= mass.sum()
        mean = float(mass @ q)
        return {"eta_star": self.eta_star, "q_star": math.exp(self.end[0]),
                "a_target": self.economy.a_low + (self.economy.a - self.economy.a_low) * float(mass @ psi),
                "vol_target": math.sqrt(mass @ (q - mean) ** 2) / mean,
                "mean_q": mean, "mean_eta": float(mass @ np.exp(x))}


def check(table: Path | None) -> None:
    """Print the gaps at the default parameters, and fail if one is above 1e-7."""
    solution = Solution(Economy())
    gaps = {f"{name} (absolute)": abs(value - KNOWN[name]) for name, value in solution.scalars().items()}
    if table is not None:
        names = ("eta", "q", "theta", "psi")
        rows = columns(read_rows(table), *names)
        rows = rows[rows[:, 0] >= 5e-4]  # The logarithmic tail below has fewer correct digits.
        for name, gap in zip(names[1:], np.abs(solution.functions(rows[:, 0]) / rows[:, 1:] - 1).max(axis=0)):
            gaps[f"{name} (largest relative)"] = gap
    for name, gap in gaps.items():
        print(f"{name:28}{gap:.1e}")
    if not all(gap <= 1e-7 for gap in gaps.values()):
        raise SystemExit("A gap is above 1e-7.")


def write() -> None:
    """Solve every case, print how far an earlier start and a looser tolerance move it, and write the two tables."""
    cases: list[Row] = []
    functions: list[Row] = []
    for name, economy in CASES.items():
        solution, again = Solution(economy), Solution(economy, 1.5 * START, 10 * TOLERANCE)
        scalars, values = solution.scalars(), solution.functions(solution.grid())
        in_scalars = max(abs(value / scalars[key] - 1) for key, value in again.scalars().items())
        in_functions = np.abs(again.functions(again.grid()) / values - 1).max()
        print(f"{name}: relative change in scalars {in_scalars:.1e}, in functions {in_functions:.1e}", flush=True)
        cases.append([name, *astuple(economy), scalars["eta_star"], scalars["a_target"], scalars["vol_target"]])
        functions += [[name, eta, *row] for eta, row in zip(solution.grid(), values)]
    header = "case,a,a_low,rho,r,sigma,delta,delta_low,kappa,eta_star,a_target,vol_target"
    write_table("brusan_other", header, cases, digits=9)
    write_table("brusan_other_functions", "case,eta,q,theta,psi", functions, digits=9)


if __name__ == "__main__":
    run(__doc__, check, write, takes_table=True)
