"""Random parameters of the built-in models, with the results that the classical solvers give at them.

Each parameter is log-uniform in its range, or uniform if that is not positive. A draw at which the classical solver
finds no equilibrium is replaced. Models with no such solver get one row with no result, and need only be certified.

    python3 sweep.py write    write sweep.csv beside this script, in about five minutes
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

import banks_classical as banks
import brusan_classical as brusan
import growth_classical as growth
import heston_classical as heston
import hjb_classical as hjb
import otc_classical as otc
from reference_tables import Row, numeric_options, run, write_table

SEED = 2026
Values = dict[str, float]
Truth = tuple[str, float, str, float]  # A result, its value, the kind of error, and the most that is right.


def of_otc(values: Values) -> list[Truth]:
    """The market at the default state."""
    results = otc.solve(otc.Economy(**values))
    return [("mean_price", results["mean_price"], "absolute", 0.1), ("volume", results["volume"], "relative", 0.02)]


def of_banks(values: Values) -> list[Truth]:
    """On 481 by 393 nodes."""
    results = dict(zip(banks.SCALARS, banks.equilibria("banks", banks.Economy(**values), (2, 4, 8))[-1].scalars()))
    return [("r_l", results["r_l"], "relative", 1e-3), ("e_target", results["e_target"], "relative", 0.02)]


def of_brusan(values: Values) -> list[Truth]:
    """The boundary, and a moment."""
    results = brusan.Solution(brusan.Economy(**values)).scalars()
    return [(name, results[name], "relative", 2e-3) for name in ("eta_star", "vol_target")]


def of_heston(values: Values) -> list[Truth]:
    """The value and the portfolio."""
    g, _, pi, _ = heston.solve(heston.Problem(**values))
    return [("g", g, "relative", 2e-3), ("pi", pi, "relative", 0.02)]


def of_hjb(values: Values) -> list[Truth]:
    """At the run's steps, and in continuous time."""
    y, _, u = hjb.solve(hjb.Problem(**values))
    return [("y", y, "absolute", 2e-3), ("u", u, "absolute", 3e-3)]


def of_growth(values: Values) -> list[Truth]:
    """Without shocks."""
    problem = growth.Problem(**{name: value for name, value in values.items() if name != "shock_sd"})
    return [("value", growth.summarise(problem, growth.solve(problem))[0], "absolute", 0.01)]


@dataclass(frozen=True)
class Family:
    """A model's ranges, how many draws it gets, and the sets that it gets besides."""

    model: str
    draws: int
    ranges: dict[str, tuple[float, float]]
    truth: Callable[[Values], list[Truth]] | None = None
    chosen: list[str] = field(default_factory=list)


SLOW_TRADE = "gamma=245 lam=35.2 q=0.671 theta=0.663 phi=0.273 sigma=0.121 delta=6.59"
FAMILIES = [
    Family("otc", 5, dict(gamma=(80, 300), lam=(30, 1000), q=(0.2, 0.8), theta=(0.5, 0.9), phi=(0.18, 0.4),
                          sigma=(0.07, 0.13), delta=(5, 20)),
           of_otc, [SLOW_TRADE, "q=0.05", "q=0.97"]),
    Family("banks", 6, dict(alpha=(0.22, 0.38), c_e=(0.09, 0.16), c_f=(0.017, 0.04), kappa=(0.003, 0.008), phi=(8, 13),
                            r=(0.024, 0.038), sigma=(0.06, 0.11)),
           of_banks, ["alpha=0.235 c_e=0.151 c_f=0.0174 kappa=0.00417 phi=12.5 r=0.0327 sigma=0.0952"]),
    Family("brusan", 7, dict(a=(0.08, 0.13), a_low=(0.03, 0.07), rho=(0.055, 0.08), r=(0.04, 0.052),
                             sigma=(0.015, 0.1), delta=(0.025, 0.04), delta_low=(0.05, 0.1), kappa=(4, 12)), of_brusan),
    Family("heston", 5, dict(gamma=(1.5, 6), psi=(0.1, 1.8), rho=(-0.8, 0.3), kappa=(2, 7), lbar=(0.3, 2),
                             bbar=(0.15, 0.3), delta=(0.03, 0.1)), of_heston),
    Family("hjb100", 3, dict(d=(20, 200), T=(0.5, 2), beta=(-2, 1), r0=(0, 5)), of_hjb),
    Family("growth", 3, dict(T=(4, 15), tau=(0.5, 3), tau0=(0.5, 3), depreciation=(0.3, 1), shock_sd=(0, 0)),
           of_growth),
    Family("multicountry", 2, dict(J=(2, 6), a=(0.08, 0.12), sigma=(0.015, 0.035), psi=(3, 8), rho=(0.025, 0.045))),
    Family("krusell", 2, dict(alpha=(0.3, 0.4), delta=(0.07, 0.12), rho=(0.03, 0.055), lam0=(1, 3.5), b=(1, 3),
                              sigma=(0.01, 0.045))),
    Family("krusell-q", 1, dict(psi=(1, 5), rho=(0.03, 0.055), b=(1, 3), sigma=(0.01, 0.035))),
    Family("frictions", 1, dict(alpha=(0.3, 0.38), gamma=(1.5, 3), sigma=(0.008, 0.02), z1=(0.6, 0.8))),
    Family("dsice", 1, dict(beta=(0.975, 0.987), psi=(0.7, 1.8), pi2=(0.0015, 0.005), backstop=(0.9, 1.5))),
]
COUNTS = {("hjb100", "d"), ("growth", "T"), ("multicountry", "J")}


def draw(family: Family, generator: np.random.Generator) -> str:
    """One set of NAME=VALUE pairs."""
    pairs = []
    for name, (low, high) in family.ranges.items():
        share = generator.uniform()
        value = low * (high / low) ** share if low > 0 else low + (high - low) * share
        pairs.append(f"{name}={round(value) if (family.model, name) in COUNTS else value:.3g}")
    return " ".join(pairs)


def rows_of(family: Family, options: str) -> list[Row]:
    """The rows of one set, or none if it has no classical equilibrium."""
    if family.truth is None:
        return [[family.model, options, "", "", "", ""]]
    try:
        return [[family.model, options, *truth] for truth in family.truth(numeric_options(options))]
    except (RuntimeError, ValueError) as error:
        print(f"Left out: {error}")
        return []


def write() -> None:
    """Draw the sets, solve them, and write the table."""
    rows: list[Row] = []
    for number, family in enumerate(FAMILIES):
        generator = np.random.default_rng([SEED, number])
        sets = [rows_of(family, options) for options in family.chosen]
        while sum(map(bool, sets)) < len(family.chosen) + family.draws:
            sets.append(rows_of(family, draw(family, generator)))
        rows += [row for own in sets for row in own]
    write_table("sweep", "model,options,result,value,error,tolerance", rows, digits=8)


if __name__ == "__main__":
    run(__doc__, write, write)
