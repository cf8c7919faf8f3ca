"""Classical reference tables for the bank industry model in section 3 of Fan et al. (2025).

A bank with equity e and productivity z is worth v = e + u, where u solves the obstacle problem min(r u - A u - S, u) =
0. The generator A is discretised by second-order upwinding in e, on a grid that is finest where profit crosses zero,
and by central differences in z. Policy iteration solves the obstacle problem, starting from the last grid's solution.
The transposed matrix gives the stationary masses, and secant steps on the loan rate satisfy the soft entry rule. Each
grid doubles the last.

Results come from the finest grid, 961 x 785, without extrapolation, since the exit boundary moves in whole cells. At
the default parameters the relative gaps to an independent solution are: r_l 1e-7, m 2.3e-4, moments 8.3e-5, and in L2,
v 4.4e-6 and cdf 5.7e-5. In the other cases the last doubling changes r_l by at most 2.3e-6, m by 2.4e-4, the moments by
8.9e-5, v by 8.1e-5 and the cdf by 1.3e-4. A case takes about 45 CPU seconds.

    python3 banks_classical.py check [table]    compare the default economy with known values, and a table of e,z,v,cdf
    python3 banks_classical.py write            write the banks_other*.csv tables beside this script
"""

import time
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse  # type: ignore[import]
from scipy.interpolate import RectBivariateSpline  # type: ignore[import]
from scipy.optimize import brentq  # type: ignore[import]
from scipy.sparse.linalg import splu  # type: ignore[import]
from scipy.special import ndtr  # type: ignore[import]

from reference_tables import Array, Row, columns, read_rows, run, write_table

E_MIN, E_MAX, Z_MIN, Z_MAX = 0.01, 1.2, 0.2, 10.0
Z_MEAN, REVERSION = 5.0, 0.005
E_BAR, ENTRANT_SD, M_BAR, BETA_M = 0.15, 2.45, 0.1, 1000.0
E_CELLS, Z_CELLS = 60, 49  # Cells at refinement 1.
REFINEMENTS = (2, 4, 8, 16)
SCALARS = ("r_l", "m", "e_target", "z_target", "labor_target", "leverage_target")
KNOWN = (0.0432006, 0.2397, 0.4091, 7.5645, 0.0064316, 4.7849)
LIMITS = (1e-5, 3e-3, 1e-3, 1e-3, 1e-3, 1e-3)


@dataclass(frozen=True)
class Economy:
    """The parameters that vary."""

    alpha: float = 0.3
    c_e: float = 0.1
    c_f: float = 0.03
    kappa: float = 0.005
    phi: float = 10.0
    r: float = 0.03
    w: float = 1.0
    beta: float = 0.05
    sigma: float = 0.08

    def bank(self, r_l: float, e: Any, z: Any) -> tuple[Array, Array, Array, Array]:
        """Labour, loans, profit and the payout."""
        spread = r_l - self.r
        unconstrained = (spread * z * self.alpha / self.w) ** (1 / (1 - self.alpha))
        at_leverage_limit = (self.phi * e / z) ** (1 / self.alpha)
        labour = np.minimum(unconstrained, at_leverage_limit)
        loans = z * labour ** self.alpha
        profit = 2 * spread * loans + self.r * e - 2 * self.w * labour - self.c_f
        return labour, loans, profit, self.kappa * (self.phi * e - loans)

    def break_even(self, r_l: float) -> float:
        """The equity at which the most productive bank makes no profit."""
        return float(brentq(lambda e: self.bank(r_l, e, Z_MAX)[2], E_MIN, E_MAX))


CASES = {
    "near": Economy(alpha=0.32, c_e=0.11, c_f=0.027),
    "costly": Economy(alpha=0.27, c_e=0.095, c_f=0.034),
    "other": Economy(kappa=0.007, phi=12.0, r=0.035, sigma=0.11, beta=0.06),
}


def edges(nodes: Array) -> Array:
    """The ends of the cells around the nodes."""
    return np.concatenate([nodes[:1], (nodes[:-1] + nodes[1:]) / 2, nodes[-1:]])


def forward_difference(nodes: Array) -> Any:
    """The derivative from each node and the next two: first order at the last node but one, and zero at the last."""
    step = np.diff(nodes)
    near, far = step[:-1], step[:-1] + step[1:]
    first, second = np.append(far / (near * step[1:]), 1 / step[-1]), -near / (far * step[1:])
    return sparse.diags([-np.append(first, 0) - np.append(second, [0, 0]), first, second], [0, 1, 2], format="csr")


class Scheme:
    """The scheme on one grid. Values and masses have a row per level of equity and a column per productivity."""

    def __init__(self, economy: Economy, refinement: int, break_even: float) -> None:
        self.economy = economy
        # The value nearly jumps along the break-even curve, which starts at break_even and leans to higher equity.
        fine = np.linspace(E_MIN, E_MAX, 200001)
        gap = fine - break_even
        count = np.cumsum(1 + 0.5 / np.hypot(np.where(gap < 0, 4 * gap, gap), 0.003))
        self.e = np.interp(np.linspace(count[0], count[-1], E_CELLS * refinement + 1), count, fine)
        self.z = np.linspace(Z_MIN, Z_MAX, Z_CELLS * refinement + 1)
        same_e, same_z = sparse.identity(len(self.e)), sparse.identity(len(self.z))
        self.forward = sparse.kron(forward_difference(self.e), same_z, format="csr")
        self.backward = sparse.kron(forward_difference(self.e[::-1])[::-1, ::-1], same_z, format="csr")
        dz = self.z[1] - self.z[0]
        diffusion, drift = economy.sigma ** 2 / (2 * dz ** 2), REVERSION * (Z_MEAN - self.z) / (2 * dz)
        up, down = diffusion + drift, diffusion - drift
        up[0] = down[-1] = 2 * diffusion  # The walls reflect.
        generator_in_z = sparse.diags([down[1:], -2 * diffusion, up[:-1]], [-1, 0, 1])
        self.shocks = sparse.kron(same_e, generator_in_z, format="csr")
        # The weights in e integrate each node's hat function up to E_BAR, which need not be a node.
        step = np.diff(self.e)
        share = np.clip((E_BAR - self.e[:-1]) / step, 0, 1)
        weights = np.append(step * (share - share ** 2 / 2), 0) + np.append(0, step * share ** 2 / 2)
        entrants = np.outer(weights, np.diff(ndtr((edges(self.z) - Z_MEAN) / ENTRANT_SD)))
        self.entrants = entrants / entrants.sum()

    def solve(self, r_l: float, stay: NDArray[np.bool_]) -> "State":
        """Policy iteration from a guess of where banks stay, then the masses for a unit flow of entrants."""
        e = self.e[:, None]
        _, _, profit, payout = self.economy.bank(r_l, e, self.z)
        growth = profit - payout
        # Equity that would pass the cap is lost, so it leaves the source as well.
        growth[-1] = np.minimum(growth[-1], 0)
        drift, source = growth.ravel(), (profit + payout + growth - self.economy.r * e).ravel()
        rising = sparse.diags(np.maximum(drift, 0)) @ self.forward
        falling = sparse.diags(np.minimum(drift, 0)) @ self.backward
        generator = (rising + falling + self.shocks).tocsr()
        matrix = self.economy.r * sparse.identity(len(drift), format="csr") - generator
        stay, seen = stay.ravel(), set()
        for _ in range(200):
            u = np.zeros_like(source)
            u[stay] = factorise(matrix[stay][:, stay]).solve(source[stay])
            better = np.where(stay, u > 0, matrix @ u < source)
            better[:len(self.z)] = False
            seen.add(stay.tobytes())
            if better.tobytes() in seen:  # The scheme is not monotone, so a few nodes could cycle.
                break
            stay = better
        else:
            raise RuntimeError("Policy iteration did not converge.")
        mass = np.zeros_like(source)
        mass[stay] = factorise(-generator[stay][:, stay]).solve(self.entrants.ravel()[stay], "T")
        return State(self, r_l, u.reshape(profit.shape), mass.reshape(profit.shape))


@dataclass(frozen=True)
class State:
    """The value above equity, and the masses for a unit flow of entrants, at one loan rate on one grid."""

    scheme: Scheme
    r_l: float
    u: Array
    mass: Array

    def scalars(self) -> Array:
        """The quantities named in SCALARS. The flow of entrants m is the one that clears the loan market."""
        economy, e, z = self.scheme.economy, self.scheme.e[:, None], self.scheme.z
        labour, loans, _, _ = economy.bank(self.r_l, e, z)
        m = (economy.beta / (self.r_l - economy.r) - 1) / (self.mass * loans).sum()
        means = [(self.mass * x).sum() / self.mass.sum() for x in (e, z, labour, loans / e)]
        return np.array([self.r_l, m, *means])

    def entry_gap(self) -> float:
        """The value of entering less its cost."""
        value = (self.scheme.entrants * (self.u + self.scheme.e[:, None])).sum()
        return float(value - self.scheme.economy.c_e - np.log(self.scalars()[1] / M_BAR) / BETA_M)

    def stays(self, e: Array, z: Array) -> NDArray[np.bool_]:
        """A guess of where banks stay on another grid. The root of u is nearly linear at the exit boundary."""
        root = np.sqrt(np.maximum(self.u, 0))
        root[:, :-2] = np.where(root[:, :-2] > 0, root[:, :-2], np.minimum(2 * root[:, 1:-1] - root[:, 2:], 0))
        return np.asarray(RectBivariateSpline(self.scheme.e, self.scheme.z, root, kx=1, ky=1)(e, z) > 1e-9)

    def functions(self, e: Array, z: Array) -> tuple[Array, Array]:
        """v and the cdf on a grid."""
        u = RectBivariateSpline(self.scheme.e, self.scheme.z, self.u, kx=1, ky=1)(e, z)
        below = np.pad(self.mass.cumsum(axis=0).cumsum(axis=1), (1, 0)) / self.mass.sum()
        cdf = RectBivariateSpline(edges(self.scheme.e), edges(self.scheme.z), below, kx=1, ky=1)(e, z)
        return e[:, None] + np.maximum(u, 0), np.clip(cdf, 0, 1)


def factorise(matrix: Any) -> Any:
    """Sparse LU factors. The diagonal is large enough to pivot on, which keeps the ordering's low fill."""
    return splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})


def first_rate(economy: Economy) -> State:
    """A rough equilibrium: lower the spread on the coarsest grid until entry no longer pays."""
    for spread in 0.6 * economy.beta * 0.95 ** np.arange(60):
        r_l = economy.r + spread
        scheme = Scheme(economy, REFINEMENTS[0], economy.break_even(r_l))
        _, _, profit, _ = economy.bank(r_l, scheme.e[:, None], scheme.z)
        state = scheme.solve(r_l, stay=profit > 0)
        if state.entry_gap() < 0:
            return state
    raise RuntimeError(f"Entry pays at every loan rate for {economy}.")


def equilibria(name: str, economy: Economy, refinements: tuple[int, ...] = REFINEMENTS) -> list[State]:
    """The equilibrium on each grid."""
    began = time.process_time()
    state = first_rate(economy)
    slope = 18.0  # The secant's slope of the entry gap in r_l, to begin with that of the default economy.
    states: list[State] = []
    for refinement in refinements:
        scheme = Scheme(economy, refinement, economy.break_even(state.r_l))
        r_l = state.r_l if len(states) < 2 else state.r_l + (state.r_l - states[-2].r_l) / 4
        state = scheme.solve(r_l, state.stays(scheme.e, scheme.z))
        for _ in range(30):
            if abs(state.entry_gap()) < 2e-5 / refinement ** 1.5:
                break
            last, state = state, scheme.solve(state.r_l - state.entry_gap() / slope, state.u > 0)
            if abs(last.entry_gap()) > 1e-4:  # Over shorter steps, nodes that switch to exit spoil the slope.
                slope = (state.entry_gap() - last.entry_gap()) / (state.r_l - last.r_l)
        else:
            raise RuntimeError(f"The loan rate did not converge for {economy}.")
        states.append(state)
        print(f"{name}, {len(scheme.e)} x {len(scheme.z)}, {time.process_time() - began:.0f} CPU s:",
              *(f"{key} {value:.7g}" for key, value in zip(SCALARS, state.scalars())), flush=True)
    return states


def relative_gap(ours: Array, theirs: Array) -> float:
    """The relative L2 distance."""
    return float(np.linalg.norm(ours - theirs) / np.linalg.norm(theirs))


def check(table: Path | None) -> None:
    """Print the relative gaps at the default parameters, and fail if one is above its limit."""
    state = equilibria("default", Economy())[-1]
    gaps = list(zip(SCALARS, np.abs(state.scalars() / KNOWN - 1), LIMITS))
    if table is not None:
        rows = np.array(sorted(columns(read_rows(table), "e", "z", "v", "cdf").tolist()))
        e, z, known_v, known_cdf = rows.T
        v, cdf = state.functions(np.unique(e), np.unique(z))
        gaps.append(("v (L2)", relative_gap(v.ravel(), known_v), 1e-4))
        gaps.append(("cdf (L2)", relative_gap(cdf.ravel(), known_cdf), 1e-3))
    for name, gap, limit in gaps:
        print(f"{name:18}{gap:.1e}, limit {limit:.0e}")
    if not all(gap <= limit for _, gap, limit in gaps):
        raise SystemExit("A gap is above its limit.")


def write() -> None:
    """Solve every case, print the changes in the last doubling of the grid, and write the two tables."""
    e, z = np.linspace(E_MIN, E_MAX, 36), np.linspace(Z_MIN, Z_MAX, 25)
    cases: list[Row] = []
    functions: list[Row] = []
    for name, economy in CASES.items():
        coarse, fine = equilibria(name, economy)[-2:]
        (v, cdf), (coarse_v, coarse_cdf) = fine.functions(e, z), coarse.functions(e, z)
        changes = dict(zip(SCALARS, np.abs(coarse.scalars() / fine.scalars() - 1)))
        changes.update(v=relative_gap(coarse_v, v), cdf=relative_gap(coarse_cdf, cdf))
        print(f"{name}, relative change:", *(f"{key} {change:.1e}" for key, change in changes.items()), flush=True)
        cases.append([name, *astuple(economy), *fine.scalars()])
        functions += [[name, e[i], z[j], v[i, j], cdf[i, j]] for i, j in np.ndindex(v.shape)]
    write_table("banks_other", "case,alpha,c_e,c_f,kappa,phi,r,w,beta,sigma," + ",".join(SCALARS), cases, digits=7)
    write_table("banks_other_functions", "case,e,z,v,cdf", functions, digits=7)


if __name__ == "__main__":
    run(__doc__, check, write, takes_table=True)
