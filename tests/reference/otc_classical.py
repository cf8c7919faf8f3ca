"""A classical solution of the search market in section 5 of Huang (2024), in its long-run distribution.

In the long run the regimes only move the distribution sideways, so the aggregate state is the mean type and the
regime. At each mean type the owners' cumulative mass solves a boundary value problem. The values then solve integro-
differential equations, by collocation at Chebyshev points in the mean type, and central differences in the agent's own
type on nodes that crowd at the marginal one and at the walls. Implicit steps grow until they are Newton's. Two grids
are extrapolated.

    python3 otc_classical.py check    compare the default economy with known values
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri  # type: ignore[import]

from reference_tables import Array, run

NODES, MEANS = 151, 5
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

    def markup(self, surplus: Array) -> Array:
        """The price less the seller's reservation value, by Nash bargaining."""
        tilt, power = 1 - 2 * self.q, 4 * self.q * (1 - self.q) * np.exp(self.k * surplus)
        return np.asarray(np.log((tilt + np.sqrt(tilt ** 2 + power)) / (2 * (1 - self.q))) / self.k)


class Scheme:
    """The economy at one mean type, on one grid."""

    def __init__(self, economy: Economy, mean: float, nodes: int) -> None:
        self.economy = e = economy
        spread = e.sigma / np.sqrt(2 * e.phi)
        marginal = mean + spread * ndtri(e.theta)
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
        self.diffusion, reversion = diffusion, e.phi * (self.rho - mean)[:, None] * self.first

        normal = ndtr((self.rho - mean) / spread)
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

    def equations(self, values: Array, drift: Array) -> tuple[Array, Array]:
        """The residuals of a0, up to a constant, and of a1, without aggregate change. Then their Jacobian."""
        e, same = self.economy, np.eye(len(self.rho))
        flows = [0 * self.rho, e.mu_d - e.k * e.sigma_d * (e.sigma_d / 2 + self.rho * e.sigma_eta)]
        generator = self.diffusion + drift[:, None] * self.first - e.r * same
        residuals, blocks = [], []
        for holding, value in enumerate(values):
            gain, by_reservation = self.gains(values[1] - values[0], is_buyer=holding == 0)
            risk_premium = e.k * e.sigma ** 2 * (self.first @ value)
            residuals.append(flows[holding] + gain + generator @ value - risk_premium * (self.first @ value) / 2)
            row = [-by_reservation, by_reservation.copy()]
            row[holding] += generator - risk_premium[:, None] * self.first
            blocks.append(row)
        return np.concatenate(residuals), np.block(blocks)

    def market(self, values: Array) -> Array:
        """The mean price over trades, and their volume."""
        reservation = values[1] - values[0]
        trades = 2 * self.economy.lam * self.sellers[0][:, None] * self.buyers
        surplus = np.maximum(reservation[None, :] - reservation[:, None], 0)
        prices = reservation[:, None] + self.economy.markup(surplus)
        return np.array([(trades * prices).sum() / trades.sum(), trades.sum()])


class Aggregate:
    """The economy at every mean type. Values have the shape [regimes, mean types, holdings, nodes]."""

    def __init__(self, e: Economy, nodes: int, means: int) -> None:
        self.economy, points = e, -np.cos(np.pi * np.arange(means) / (means - 1))
        self.means = (e.mu0 + e.mu1) / 2 + (e.mu1 - e.mu0) / 2 * points
        self.schemes = [Scheme(e, mean, nodes) for mean in self.means]
        self.rho = np.array([scheme.rho for scheme in self.schemes])
        powers = np.vander(points, increasing=True)
        derivatives = np.pad(powers[:, :-1] * np.arange(1, means), ((0, 0), (1, 0)))
        self.by_mean = derivatives @ np.linalg.inv(powers) * 2 / (e.mu1 - e.mu0)

    def equations(self, values: Array) -> tuple[Array, Array]:
        """The residuals, and their Jacobian."""
        e, size = self.economy, values[0, 0].size
        speeds = [-e.phi * (self.means - mu) for mu in (e.mu0, e.mu1)]
        zero = np.zeros_like(self.by_mean)
        of_means = np.block([[speeds[0][:, None] * self.by_mean, zero], [zero, speeds[1][:, None] * self.by_mean]])
        jacobian = np.kron(of_means, np.eye(size))
        switch = np.exp(-e.k * (values[::-1] - values)).ravel()
        residuals = jacobian @ values.ravel() + e.delta / e.k * (1 - switch)
        own = np.arange(values.size)
        jacobian[own, own] -= e.delta * switch
        jacobian[own, np.roll(own, values.size // 2)] += e.delta * switch
        for number, (regime, i) in enumerate(np.ndindex(values.shape[:2])):
            # The nodes move with the mean type, and the drift is relative to them.
            drift = -e.phi * (self.rho[i] - (e.mu0, e.mu1)[regime]) - speeds[regime][i] * (self.by_mean @ self.rho)[i]
            local, block = self.schemes[i].equations(values[regime, i], drift)
            part = slice(number * size, (number + 1) * size)
            residuals[part] += local
            jacobian[part, part] += block
        return residuals, jacobian

    def solve(self, values: Array, length: float) -> Array:
        """Implicit steps from a guess, the first of some length."""
        for _ in range(100):
            residuals, jacobian = self.equations(values)
            jacobian[np.diag_indices(values.size)] -= 1 / length
            change = np.linalg.solve(jacobian, -residuals).reshape(values.shape)
            values = values + change
            if np.abs(change).max() < 1e-5 and length > 1e3:
                return values
            length *= 2
        raise RuntimeError(f"The values did not converge for {self.economy}.")


def solve(economy: Economy, means: int = MEANS) -> dict[str, float]:
    """The results in regime 0, when the mean type is midway between the regimes'."""
    rough = Aggregate(economy, NODES // 2 + 1, means)
    values = rough.solve(np.zeros((2, means, 2, NODES // 2 + 1)), length=0.01)
    markets = []
    for nodes in (NODES, 2 * NODES - 1):
        finer = Aggregate(economy, nodes, means)
        halved = np.repeat(values, 2, axis=-1)
        values = finer.solve((halved[..., 1:] + halved[..., :-1]) / 2, length=1e6)
        markets.append(finer.schemes[means // 2].market(values[0, means // 2]))
    return dict(zip(KNOWN, (4 * markets[1] - markets[0]) / 3))


def check() -> None:
    """Print the gaps at the default parameters, and fail if one is above 3e-4."""
    gaps = {name: abs(value - KNOWN[name]) for name, value in solve(Economy()).items()}
    print(*(f"{name} {gap:.1e}" for name, gap in gaps.items()))
    if max(gaps.values()) > 3e-4:
        raise SystemExit("A gap is above its limit.")


if __name__ == "__main__":
    run(__doc__, check, check)
