"""One training step of hjb100 and of brusan in plain PyTorch, with our networks and the papers', by autograd.

Usage: torch_step.py FOLDER. Reads float64 numbers from MODEL.weights and MODEL.sample there, and writes the loss and
its gradient to MODEL.result. Prints as JSON the BLAS, its rate, and each step's seconds and operations in matrix
products.
"""

# PyTorch need not be installed where this is linted, and where it is, it lacks some type hints.
# mypy: disable-error-code="import, no-untyped-call, no-any-return"

import ctypes
import json
import math
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch

SIDE, SECONDS, ROUND = 1024, 3.0, 0.2


class Weights:
    """Deals a flat vector out as parameters, in Ergodic's order."""

    def __init__(self, flat: torch.Tensor) -> None:
        self.rest = flat
        self.parameters: list[torch.Tensor] = []

    def take(self, *shape: int) -> torch.Tensor:
        size = math.prod(shape)
        self.parameters.append(self.rest[:size].reshape(shape).clone().requires_grad_())
        self.rest = self.rest[size:]
        return self.parameters[-1]


Model = Callable[[Weights, torch.Tensor], Callable[[], torch.Tensor]]


def hjb100(weights: Weights, sample: torch.Tensor) -> Callable[[], torch.Tensor]:
    """A tanh network of |x|, with weights interpolated in time, gives Z over x. The loss has a control variate."""
    d, periods, beta, knots = 100, 20, -1, [0, 2, 10, 17, 19]
    dt, reach = 1 / periods, 1 + 2 * d
    spread = math.sqrt(8 * d) / reach
    rows = [weights.take(11) for _ in knots]
    chosen, shocks = weights.take(2), sample.reshape(1 + periods, -1, d)[1:]

    def loss() -> torch.Tensor:
        x = torch.zeros_like(shocks[0])
        y, hedge, unhedged = math.log(reach / 2) + spread * chosen[0], torch.zeros(1), torch.zeros(1)
        for n, dw in enumerate(shocks * math.sqrt(dt)):
            k = min(sum(at <= n for at in knots), len(knots) - 1)
            w = torch.lerp(rows[k - 1], rows[k], (n - knots[k - 1]) / (knots[k] - knots[k - 1]))
            length, along = x.square().sum(1), (x * dw).sum(1)
            expected = 1 + length + 2 * d * (1 - n * dt)
            feature, bend = torch.log(expected / reach) / spread, 2 / expected
            hidden = torch.addmm(w[:3], feature[:, None], w[None, 3:6]).tanh()
            output = torch.addmm(w[6], torch.cat([feature[:, None], hidden], 1), w[7:, None])
            z = x * (output * (2 * math.sqrt(2) / reach))
            y, hedge = y - beta / 2 * dt * z.square().sum(1), hedge + (z * dw).sum(1)
            unhedged = unhedged + bend * (dw.square().sum(1) - d * dt) - bend.square() * (along.square() - length * dt)
            x = x + math.sqrt(2) * dw
        return ((torch.log((1 + x.square().sum(1)) / 2) - y - hedge).square() + 2 * unhedged * hedge).mean()

    return loss


def hjb100_paper(weights: Weights, sample: torch.Tensor) -> Callable[[], torch.Tensor]:
    """A ReLU network for each period gives Z, and the loss is the squared gap between Y and g at the end."""
    d, periods, beta = 100, 20, -1
    dt, reach = 1 / periods, 1 + 2 * d
    shapes = [(d, 110), (110, 120), (120, 120), (120, 110), (d + 110, d)]
    networks = [[(weights.take(m), weights.take(n, m)) for n, m in shapes] for _ in range(periods)]
    chosen, shocks = weights.take(2), sample.reshape(1 + periods, -1, d)[1:]

    def loss() -> torch.Tensor:
        x = torch.zeros_like(shocks[0])
        y = math.log(reach / 2) + math.sqrt(8 * d) / reach * chosen[0]
        for (*hidden, (last_bias, last)), dw in zip(networks, shocks * math.sqrt(dt)):
            h = features = x * math.sqrt(d / reach)
            for bias, weight in hidden:
                h = torch.addmm(bias, h, weight).relu()
            z = torch.addmm(last_bias, torch.cat([features, h], 1), last) * (2 * math.sqrt(2 / (d * reach)))
            y = y + (z * (dw - beta / 2 * dt * z)).sum(1)
            x = x + math.sqrt(2) * dw
        return (torch.log((1 + x.square().sum(1)) / 2) - y).square().mean()

    return loss


def derivative(y: torch.Tensor, x: torch.Tensor) -> torch.Tensor:
    return torch.autograd.grad(y.sum(), x, create_graph=True)[0]


def brusan_paper(weights: Weights, sample: torch.Tensor) -> Callable[[], torch.Tensor]:
    return brusan(weights, sample, paper=True)


def brusan(weights: Weights, sample: torch.Tensor, paper: bool = False) -> Callable[[], torch.Tensor]:
    """One network gives q and theta. Each term has its own points, and takes only the derivatives that it needs."""
    a, a_low, rho, r, sigma, delta, delta_low, kappa = 0.11, 0.05, 0.06, 0.05, 0.025, 0.03, 0.08, 10
    q_low, q_guess = (
        1 + kappa * discount - math.sqrt((1 + kappa * discount) ** 2 - 1 - 2 * kappa * output)
        for output, discount in [(a_low, r + delta_low), (a, rho + delta)]
    )

    # Ergodic keeps an unknown number as a layer without input, of which only the bias counts.
    eta_layer, q_layer = weights.take(2), weights.take(2)
    shapes = [(10, 128), *[(128, 128)] * 5, (128 + 10, 2)] if paper else [(1, 16), (16, 16), (16 + 1, 2)]
    *hidden, (last, last_bias) = [(weights.take(n, m), weights.take(m)) for n, m in shapes]
    scales, span, points = torch.arange(1.0, 11), math.log(1 + 20 / 0.01), sample.reshape(4, -1)

    def network(features: torch.Tensor) -> list[torch.Tensor]:
        h = features
        for weight, bias in hidden:
            h = torch.addmm(bias, h, weight)
            h = torch.nn.functional.silu(h) if paper else h.tanh()
        return list(torch.addmm(last_bias, torch.cat([h, features], 1), last).unbind(1))

    def in_logs(u: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        log_star, log_q_star = math.log(0.4) + eta_layer[1], math.log(q_guess) + q_layer[1]
        log_eta = log_star + 0.01 * (1 - torch.exp(span * (1 - u)))
        depth = (log_star - log_eta).clamp(min=0)
        first, second = network(torch.log(1 + depth / 0.01)[:, None] * (6 / span) - 3)
        flat = depth.square() / (depth.square() + 0.3 * depth + 0.02)
        fall = (log_q_star - math.log(q_low)) * (0.6 * depth + 0.3) / (depth + 1.5)
        return log_eta, log_q_star - flat * (fall + first / 3), flat * (depth + 0.1) * (0.9 + second / 3)

    def in_levels(u: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        eta_star, q_star = 0.4 * eta_layer[1].exp(), q_layer[1].exp()
        log_eta = torch.log(eta_star * (1e-5 + (1 - 1e-5) * u))
        eta = log_eta.exp()
        first, second = network(eta[:, None] * scales)
        share, flat = eta / eta_star, (eta - eta_star).square()
        inverse = torch.maximum(eta * flat * second + share * (2 - share), 1e-3 * share)
        return log_eta, (flat * first + q_star).clamp(min=1e-3).log(), -inverse.log()

    functions = in_levels if paper else in_logs

    def ito_error(u: torch.Tensor, of_price: bool) -> torch.Tensor:
        log_eta, log_q, log_theta = functions(u)
        eta, q, slope, fall = log_eta.exp(), log_q.exp(), derivative(log_q, log_eta), -derivative(log_theta, log_eta)
        p, dividend = slope.clamp(min=1e-12), (a - (q * q - 1) / (2 * kappa)) / q
        k = fall.clamp(min=1e-12) * sigma**2 / ((a - a_low) / q + delta_low - delta)
        y = torch.minimum(2 / (2 * p + k + torch.sqrt(k * (k + 4 * p))), 1 / eta - 1)
        sigma_eta = y * sigma / (1 - y * p)
        sigma_q, sigma_theta, half = slope * sigma_eta, -fall * sigma_eta, sigma_eta.square() / 2
        mu_eta = -sigma_eta * (sigma + sigma_q + sigma_theta) + dividend + (1 - eta * (1 + y)) * (delta_low - delta)
        if of_price:
            mu_q = r - dividend - (q - 1) / kappa + delta - sigma * sigma_q - sigma_theta * (sigma + sigma_q)
            error = half * (derivative(slope, log_eta) + slope * slope - slope) + mu_eta * slope - mu_q
        else:
            error = half * (-derivative(fall, log_eta) + fall * fall + fall) - mu_eta * fall - (rho - r)
        return error / (half + 0.01)

    def loss() -> torch.Tensor:
        residuals = [ito_error(points[0], of_price=True), ito_error(points[1], of_price=False)]
        log_eta, log_q, _ = functions(points[2])
        residuals.append(derivative(log_q, log_eta).clamp(max=0))
        log_eta, _, log_theta = functions(points[3])
        residuals.append(derivative(log_theta, log_eta).clamp(min=0))
        log_eta, log_q, log_theta = functions(torch.zeros(1))
        residuals.append((derivative(log_theta, log_eta) + 0.5).clamp(min=0))
        total = torch.stack([x.square().mean() for x in residuals]).sum()
        return 1e6 * total + (log_q.exp() - q_low).square().mean() if paper else total

    return loss


def seconds(work: Callable[[], object], budget: float) -> float:
    """The processor time of one call, in the fastest of some rounds."""
    fastest, end = math.inf, time.perf_counter() + budget
    while time.perf_counter() < end:
        start, calls = time.process_time(), 0
        while time.process_time() - start < ROUND:
            work()
            calls += 1
        fastest = min(fastest, (time.process_time() - start) / calls)
    return fastest


def measure(model: Model, stem: Path) -> dict[str, float]:
    weights = Weights(torch.from_numpy(np.fromfile(f"{stem}.weights")))
    loss = model(weights, torch.from_numpy(np.fromfile(f"{stem}.sample")))

    def step() -> list[torch.Tensor]:
        value = loss()
        return [value.detach(), *torch.autograd.grad(value, weights.parameters)]

    with torch.autograd.profiler.profile(with_flops=True) as profile:
        result = step()
    torch.cat([x.reshape(-1) for x in result]).numpy().tofile(f"{stem}.result")
    operations = sum(event.flops for event in profile.function_events if event.name in ("aten::mm", "aten::addmm"))
    return {"seconds": seconds(step, SECONDS), "operations": operations}


def blas() -> str:
    """What Debian's libblas.so.3 turns out to be, with the kernels that it chose."""
    try:
        describe = ctypes.CDLL("libblas.so.3").openblas_get_config
    except (OSError, AttributeError):
        return "a BLAS that is not OpenBLAS"
    describe.restype = ctypes.c_char_p
    return str(describe().decode())


def main(folder: Path) -> None:
    torch.set_num_threads(1)
    torch.set_default_dtype(torch.float64)
    models: list[Model] = [hjb100, brusan, hjb100_paper, brusan_paper]
    steps = {model.__name__: measure(model, folder / model.__name__) for model in models}
    square = torch.rand(SIDE, SIDE)
    rate = 2 * SIDE**3 / seconds(lambda: square @ square, SECONDS / 2)
    print(json.dumps({"library": f"PyTorch {torch.__version__} on {blas()}", "rate": rate, "steps": steps}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
