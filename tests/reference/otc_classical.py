"""A classical solution of the search market in section 5 of Huang (2024), in its long-run distribution.

With one regime, the owners' cumulative mass solves a boundary value problem, and the two values then solve a pair of
integro-differential equations. Both use central differences on nodes that crowd at the marginal type, and implicit
steps that grow until they are Newton's. Two grids are extrapolated.

With two regimes the distribution only moves sideways, and each regime adds a constant to R. That is exact but for the
walls at -1 and 1, so `wall_effect` gives how far the marginal type's R departs from it when the mean type moves.

    python3 otc_classical.py check    compare the default economy with known values
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import fsolve  # type: ignore[import]
from scipy.special import ndtr, ndtri  # type: ignore[import]

from reference_tables import Array, run

NODES = 401
KNOWN = {"mean_price": 6.95249, "volume": 0.74094}


@dataclass(frozen=True)
class Economy:
    """The parameters that bear on prices."""

    gamma: float = 200
    lam: float = 625
    r: float = 0.05
    q: float = 0.5
    theta: float = 0.8
    phi: float = 0.25
    sigma: float = 0.1
    mu0: float = -0.5
    mu1: float = -0.25
    delta: float = 10
    mu_d: float = 1
    sigma_d: float = 0.5
    sigma_eta: float = 0.5

    @property
    def k(self) -> float:
        """Absolute risk aversion over wealth."""
        return self.r * self.gamma

    @property
    def middle(self) -> float:
        """The long-run mean type."""
        return (self.mu0 + self.mu1) / 2

    @property
    def price_slope(self) -> float:
        """The fall in R for a unit rise in every agent's type."""
        return self.k * self.sigma_d * self.sigma_eta / (self.r + self.phi)

    def markup(self, surplus: Array) -> Array:
        """The price less the seller's reservation value, by Nash bargaining."""
        tilt, power = 1 - 2 * self.q, 4 * self.q * (1 - self.q) * np.exp(self.k * surplus)
        return np.asarray(np.log((tilt + np.sqrt(tilt ** 2 + power)) / (2 * (1 - self.q))) / self.k)


class Scheme:
    """The economy with one regime, on one grid."""

    def __init__(self, economy: Economy, nodes: int) -> None:
        self.economy = e = economy
        spread = e.sigma / np.sqrt(2 * e.phi)
        marginal = e.middle + spread * ndtri(e.theta)
        fine = np.linspace(-1, 1, 400001)
        count = np.cumsum(1 + 0.15 / np.hypot(fine - marginal, 0.03) + 0.03 / np.hypot(1 - np.abs(fine), 0.01))
        self.rho = np.interp(np.linspace(count[0], count[-1], nodes), count, fine)

        # The walls reflect, so a value has no slope there.
        below, above = np.diff(self.rho)[:-1], np.diff(self.rho)[1:]
        span, inner = below + above, np.arange(1, nodes - 1)
        self.first, second = np.zeros((nodes, nodes)), np.zeros((nodes, nodes))
        self.first[inner, inner - 1], self.first[inner, inner + 1] = -above / below / span, below / above / span
        second[inner, inner - 1], second[inner, inner + 1] = 2 / below / span, 2 / above / span
        second[0, 1], second[-1, -2] = 2 / below[0] ** 2, 2 / above[-1] ** 2
        self.first -= np.diag(self.first.sum(axis=1))
        diffusion = e.sigma ** 2 / 2 * (second - np.diag(second.sum(axis=1)))
        reversion = e.phi * (self.rho - e.middle)[:, None] * self.first
        self.generator = diffusion - reversion

        normal = ndtr((self.rho - e.middle) / spread)
        everyone = (normal - normal[0]) / (normal[-1] - normal[0])
        owners = self.owners(everyone, diffusion + reversion)

        # By the trapezoid rule: the mass of sellers above each node, and of buyers below it.
        def masses(cumulative: Array, is_above: bool) -> Array:
            cells = np.diff(cumulative)[None, :] * (np.triu if is_above else np.tril)(
                np.ones((nodes, nodes - 1)), 0 if is_above else -1)
            return (np.pad(cells, ((0, 0), (0, 1))) + np.pad(cells, ((0, 0), (1, 0)))) / 2
        self.sellers, self.buyers = masses(owners, is_above=True), masses(everyone - owners, is_above=False)

    def owners(self, everyone: Array, forward: Array) -> Array:
        """The owners' cumulative mass, by Newton's method from the allocation without frictions."""
        e = self.economy
        owners = np.minimum(everyone, e.theta)
        for _ in range(50):
            residual = forward @ owners + 2 * e.lam * (everyone - owners) * (e.theta - owners)
            jacobian = forward - np.diag(2 * e.lam * (everyone + e.theta - 2 * owners))
            change = np.linalg.solve(jacobian[1:-1, 1:-1], -residual[1:-1])
            owners[1:-1] += change
            if np.abs(change).max() < 1e-12:
                return np.asarray(owners)
        raise RuntimeError(f"The distribution did not converge for {e}.")

    def gains(self, reservation: Array, is_buyer: bool) -> tuple[Array, Array]:
        """The gain from trade at each node, and its Jacobian in the reservation values."""
        e, sign, step = self.economy, 1 if is_buyer else -1, 1e-20j
        surplus = sign * (reservation[:, None] - reservation[None, :]) + step
        surplus = np.where(surplus.real < -1 / e.k, 0, surplus)  # Such pairs never trade.
        share = surplus - e.markup(surplus) if is_buyer else e.markup(surplus)
        gain = 2 * e.lam / e.k * (1 - np.exp(-e.k * share)) * (self.sellers if is_buyer else self.buyers)
        derivative = sign * gain.imag / step.imag
        return gain.real.sum(axis=1), np.diag(derivative.sum(axis=1)) - derivative

    def values(self, guess: Array, length: float) -> Array:
        """The two rows a0, up to a constant, and a1."""
        e, values, same = self.economy, guess.copy(), np.eye(len(self.rho))
        flows = [0 * self.rho, e.mu_d - e.k * e.sigma_d * (e.sigma_d / 2 + self.rho * e.sigma_eta)]
        for _ in range(200):
            residuals, blocks = [], []
            for holding, value in enumerate(values):
                gain, by_reservation = self.gains(values[1] - values[0], is_buyer=holding == 0)
                risk_premium = e.k * e.sigma ** 2 * (self.first @ value)
                drift = self.generator @ value - risk_premium * (self.first @ value) / 2
                residuals.append(flows[holding] + gain + drift - e.r * value)
                row = [-by_reservation, by_reservation.copy()]
                row[holding] += self.generator - risk_premium[:, None] * self.first - (e.r + 1 / length) * same
                blocks.append(row)
            change = np.linalg.solve(np.block(blocks), -np.concatenate(residuals)).reshape(2, -1)
            values += change
            if np.abs(change).max() < 1e-8 and length > 1e3:
                return values
            length *= 2
        raise RuntimeError(f"The values did not converge for {e}.")

    def market(self, values: Array) -> Array:
        """The mean price over trades, and their volume."""
        reservation = values[1] - values[0]
        trades = 2 * self.economy.lam * self.sellers[0][:, None] * self.buyers
        surplus = np.maximum(reservation[None, :] - reservation[:, None], 0)
        prices = reservation[:, None] + self.economy.markup(surplus)
        return np.array([(trades * prices).sum() / trades.sum(), trades.sum()])


def one_regime(economy: Economy) -> Array:
    """The mean price and the volume."""
    coarse, fine = Scheme(economy, NODES), Scheme(economy, 2 * NODES - 1)
    rough = coarse.values(np.zeros((2, NODES)), length=0.01)
    close = fine.values(np.array([np.interp(fine.rho, coarse.rho, row) for row in rough]), length=100)
    return (4 * fine.market(close) - coarse.market(rough)) / 3


def solve(e: Economy) -> dict[str, float]:
    """The results in regime 0, when the mean type is midway between the regimes'."""
    def excess(constants: Array) -> Array:
        risk = e.delta / e.k * (1 - np.exp(-e.k * (constants[::-1] - constants)))
        return np.asarray(e.r * constants + e.phi * e.price_slope * (np.array([e.mu0, e.mu1]) - e.middle) - risk)
    price, volume = one_regime(e)
    return {"mean_price": price + fsolve(excess, np.zeros(2))[0], "volume": volume}


def wall_effect(e: Economy) -> float:
    """How far the price is from linear in the mean type, over one long-run standard deviation of that."""
    shift = abs(e.mu1 - e.mu0) / 2 * np.sqrt(e.phi / (e.phi + 2 * e.delta))
    moved = one_regime(replace(e, mu0=e.mu0 + shift, mu1=e.mu1 + shift))[0] - one_regime(e)[0]
    return float(abs(moved + e.k * e.sigma_d * e.sigma_eta * shift / e.r))


def check() -> None:
    """Print the gaps at the default parameters, and fail if one is above 1e-4."""
    gaps = {name: abs(value - KNOWN[name]) for name, value in solve(Economy()).items()}
    print(*(f"{name} {gap:.1e}" for name, gap in gaps.items()))
    if max(gaps.values()) > 1e-4:
        raise SystemExit("A gap is above its limit.")


if __name__ == "__main__":
    run(__doc__, check, check)
