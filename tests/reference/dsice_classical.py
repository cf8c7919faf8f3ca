"""Classical reference values for DSICE without shocks or tipping.

The model is that of Cai and Lontzek (2019), as in section 7 of Peng, Kou and Zhang (2024).

The abatement rate mu and the consumption share p of the years 0..horizon - 1 are found by L-BFGS-B with an adjoint
gradient, each scaled by an estimate of the value's curvature in it. scc_0 is -1000 (dV/dM_AT) / (dV/dK) in year 0, from
the adjoint.

The tail is the years horizon..horizon + 400, discounted by beta^t, with no value after it. There L and A keep their
values at t = horizon, p = 0.78, abatement costs nothing and nothing is emitted, not even by land. Capital, carbon and
temperatures keep moving, damages follow the current T_AT, and the exogenous forcing stays min(0.3, -0.06 + 0.0036 t).
In every year the forcing that moves T_AT from t to t + 1 uses M_AT of year t.

With either Phi_T, the value and scc_0 match independently computed ones to 5e-4, and mu_0 and p_0 to 1e-6, which is
their accuracy. Another starting guess moves the value by at most 1e-8, mu_0 and p_0 by 4e-8, and scc_0 by 1e-7.

    python3 dsice_classical.py check    compare with known values, and the adjoint with finite differences
    python3 dsice_classical.py write    write dsice_cases.csv beside this script
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize  # type: ignore[import]

from reference_tables import Array, Row, run, split_options, write_table

TAIL_YEARS, TAIL_SHARE = 401, 0.78
A0, ALPHA2, SIGMA0, THETA2, XI1 = 0.0272, 0.001, 0.13418, 2.8, 0.037
PHI12, PHI21, PHI23, PHI32 = 0.019, 0.01, 0.0054, 0.00034
HEAT = {"paper": (0.9482, 0.010, 0.0048, 0.99), "standard": (0.943, 0.010, 0.0048, 0.9952)}  # Phi_T, row by row.
CASES = {"paper": "", "standard": "Phi_T=standard", "patient": "beta=0.99 pi2=0.004", "inelastic": "psi=0.5",
         "short": "horizon=200 K0=100 alpha1=0.012 delta=0.08"}
RESULTS = ("value", "mu_0", "p_0", "scc_0")
KNOWN = {"paper": (399614.034, 0.265975, 0.717475, 106.038), "standard": (399897.616, 0.246535, 0.716729, 92.500)}
LIMITS = (5e-4, 1e-6, 1e-6, 5e-4)  # The accuracy of the known values.


@dataclass(frozen=True)
class Problem:
    """The parameters that the cases vary."""

    horizon: int = 600
    beta: float = 0.985
    psi: float = 1.5
    delta: float = 0.1
    alpha1: float = 0.0092
    pi2: float = 0.0028388
    K0: float = 137.0
    Phi_T: str = "paper"


def parse(options: str) -> Problem:
    """The problem that differs from the default by these NAME=VALUE pairs."""
    values = split_options(options)
    return Problem(**{name: type(getattr(Problem, name))(value) for name, value in values.items()})


class Model:
    """The exogenous paths, and the simulation with its adjoint."""

    def __init__(self, problem: Problem) -> None:
        t = np.arange(problem.horizon + TAIL_YEARS)
        frozen, active = np.minimum(t, problem.horizon), t < problem.horizon
        people = 8600 - 2086 * np.exp(-0.035 * frozen)
        productivity = A0 * np.exp(problem.alpha1 * (1 - np.exp(-ALPHA2 * frozen)) / ALPHA2)
        sigma = active * SIGMA0 * np.exp(-0.0073 * (1 - np.exp(-0.003 * t)) / 0.003)
        land, forcing = active * 1.1 * np.exp(-0.01 * t), np.minimum(0.3, -0.06 + 0.0036 * t)
        self.problem, self.theta1 = problem, 1.17 * sigma * (1 + np.exp(-0.005 * t)) / (2 * THETA2)
        weight, scale = problem.beta ** t * people ** (1 / problem.psi), productivity * people ** 0.7
        self.years = np.column_stack([weight, scale, sigma, self.theta1, land, forcing]).tolist()

    def run(self, controls: Array) -> tuple[Array, Array, float]:
        """Each year's discounted utility, the value's gradient in the controls (all mu, then all p), and scc_0."""
        horizon, delta, pi2 = self.problem.horizon, self.problem.delta, self.problem.pi2
        power = 1 - 1 / self.problem.psi
        h11, h12, h21, h22 = HEAT[self.problem.Phi_T]
        mus = controls[:horizon].tolist() + [0.0] * TAIL_YEARS
        shares = controls[horizon:].tolist() + [TAIL_SHARE] * TAIL_YEARS
        k, at, uo, lo, air, sea = self.problem.K0, 808.9, 1255.0, 18365.0, 0.7307, 0.0068
        flows, tape = [], []
        for mu, p, (weight, scale, sigma, theta1, land, forcing) in zip(mus, shares, self.years):
            f, damage = scale * k ** 0.3, 1 + pi2 * air * air
            net = (1 - theta1 * mu ** THETA2) * f / damage
            flows.append(weight * (p * net) ** power / power)
            tape.append((mu, p, sigma, theta1, k, at, air, f, damage, net, flows[-1] * power / (p * net)))
            k = (1 - delta) * k + (1 - p) * net
            total_forcing = 3.8 * math.log2(at / 596.4) + forcing
            air, sea = h11 * air + h12 * sea + XI1 * total_forcing, h21 * air + h22 * sea
            at, uo, lo = ((1 - PHI12) * at + PHI21 * uo + sigma * (1 - mu) * f + land,
                          PHI12 * at + (1 - PHI21 - PHI23) * uo + PHI32 * lo, PHI23 * uo + (1 - PHI32) * lo)
        # The adjoint pass. Each v is the derivative of the remaining value by a state, or by net output.
        v_k = v_at = v_uo = v_lo = v_air = v_sea = 0.0
        gradients = []
        for mu, p, sigma, theta1, k, at, air, f, damage, net, marginal in reversed(tape):
            v_net = p * marginal + (1 - p) * v_k
            by_mu = -v_net * theta1 * THETA2 * mu ** (THETA2 - 1) * f / damage - v_at * sigma * f
            by_p = (marginal - v_k) * net
            gradients.append((by_mu, by_p))
            v_k = (1 - delta) * v_k + 0.3 * (v_net * net + v_at * sigma * (1 - mu) * f) / k
            v_at, v_uo, v_lo = ((1 - PHI12) * v_at + PHI12 * v_uo + v_air * XI1 * 3.8 / (at * math.log(2)),
                                PHI21 * v_at + (1 - PHI21 - PHI23) * v_uo + PHI23 * v_lo,
                                PHI32 * v_uo + (1 - PHI32) * v_lo)
            marginal_damage = v_net * net * 2 * pi2 * air / damage
            v_air, v_sea = h11 * v_air + h21 * v_sea - marginal_damage, h12 * v_air + h22 * v_sea
        return np.array(flows), np.array(gradients)[::-1][:horizon].T.ravel(), -1000 * v_at / v_k

    def improve(self, controls: Array) -> Array:
        """One run of L-BFGS-B, on the loss against the start, year by year. That keeps more digits than the value."""
        horizon, base = self.problem.horizon, self.run(controls)[0]
        weights = base[:horizon] * (1 - 1 / self.problem.psi)
        scale = np.sqrt(np.concatenate([weights * self.theta1[:horizon], weights]))

        def objective(step: Array) -> tuple[float, Array]:
            flows, gradient, _ = self.run(np.clip(controls + step / scale, low, high))
            return math.fsum(base - flows), -gradient / scale

        low, high = np.repeat([0.0, 0.05], horizon), np.ones(2 * horizon)
        result = minimize(objective, np.zeros(2 * horizon), jac=True, method="L-BFGS-B",
                          bounds=Bounds((low - controls) * scale, (high - controls) * scale),
                          options={"maxiter": 1000, "maxcor": 20, "ftol": 0, "gtol": 1e-9})
        return np.asarray(np.clip(controls + result.x / scale, low, high))


def solve(problem: Problem, mu: float = 0.5, p: float = 0.75) -> Array:
    """The value, mu_0, p_0 and scc_0, starting from constant controls and restarting once with fresh scales."""
    model = Model(problem)
    controls = model.improve(model.improve(np.repeat([mu, p], problem.horizon)))
    flows, _, scc = model.run(controls)
    return np.array([math.fsum(flows), controls[0], controls[problem.horizon], scc])


def describe(gaps: Array) -> str:
    """One gap for each result."""
    return "  ".join(f"{name} {gap:.1e}" for name, gap in zip(RESULTS, gaps))


def check() -> None:
    """Print the gaps to the known values and the adjoint's error, and fail if one is too large."""
    passed = True
    for name, known in KNOWN.items():
        gaps = np.abs(solve(parse(CASES[name])) - known)
        print(f"{name:10}{describe(gaps)}")
        passed &= bool((gaps <= LIMITS).all())
    for name, options in CASES.items():
        model = Model(parse(options))
        controls = np.repeat([0.5, 0.75], model.problem.horizon)
        step = 1e-6 * np.random.default_rng(0).standard_normal(controls.size)
        difference = math.fsum(model.run(controls + step)[0] - model.run(controls - step)[0]) / 2
        error = abs(difference / (model.run(controls)[1] @ step) - 1)
        print(f"{name:10}adjoint (relative) {error:.1e}")
        passed &= bool(error <= 1e-6)
    if not passed:
        raise SystemExit("A gap is above its limit.")


def write() -> None:
    """Solve every case, print how far another starting guess moves it, and write the table."""
    rows: list[Row] = []
    for name, options in CASES.items():
        results, again = solve(parse(options)), solve(parse(options), 0.9, 0.65)
        print(f"{name}: change in {describe(np.abs(again - results))}", flush=True)
        value, *others = results
        rows.append([name, options, f"{value:.12g}", *others])
    write_table("dsice_cases", ",".join(["case", "options", *RESULTS]), rows, digits=7)


if __name__ == "__main__":
    run(__doc__, check, write)
