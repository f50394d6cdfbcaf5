"""Simulated streams with known long-run variances. All have mean zero unless they say otherwise."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Sequence

import numpy as np
from scipy import signal

BURN_IN = 2000
LAGS = np.arange(20_000)
Sampler = Callable[[np.random.Generator, int], np.ndarray]


@dataclasses.dataclass
class Process:
    sample: Sampler
    autocovariance: np.ndarray

    @property
    def long_run_variance(self) -> float:
        return float(2 * self.autocovariance.sum() - self.autocovariance[0])

    def kappa(self, q: int = 1) -> float:
        moment = 2 * (LAGS[:3000].astype(float) ** q * self.autocovariance[:3000]).sum()
        return float(abs(moment)) / self.long_run_variance


def arma(ar: Sequence[float] = (), ma: Sequence[float] = ()) -> Process:
    b, a = np.r_[1.0, ma], np.r_[1.0, -np.array(ar, dtype=float)]

    def sample(rng: np.random.Generator, n: int) -> np.ndarray:
        return signal.lfilter(b, a, rng.standard_normal(n + BURN_IN))[BURN_IN:]

    response = signal.lfilter(b, a, LAGS == 0)
    return Process(sample, signal.lfilter(b, a, response[::-1])[::-1])


def ar1(rng: np.random.Generator, n: int, a: float) -> np.ndarray:
    """An AR(1) with unit variance."""
    noise = rng.standard_normal(n + 1)
    return signal.lfilter([np.sqrt(1 - a * a)], [1, -a], noise[1:], zi=a * noise[:1])[0]


def bilinear(rng: np.random.Generator, n: int, burn_in: int = 100) -> np.ndarray:
    """x[i] = (0.9 + 0.1 e[i]) x[i - 1] + e[i], solved in closed form 200 steps at a time."""
    noise = rng.standard_normal((-(-(n + burn_in) // 200), 200))
    gain = np.cumprod(0.9 + 0.1 * noise, axis=1)
    x = gain * np.cumsum(noise / gain, axis=1)
    for block in range(1, len(x)):
        x[block] += gain[block] * x[block - 1, -1]
    return x.ravel()[burn_in : burn_in + n]


def _polynomial_decay(lags: np.ndarray) -> np.ndarray:
    return 100 / (lags + 5.0) ** 5


@functools.cache
def _amplitudes(size: int) -> np.ndarray:
    lags = np.arange(size)
    return np.sqrt(np.fft.rfft(_polynomial_decay(np.minimum(lags, size - lags))).real)


def gaussian(rng: np.random.Generator, n: int) -> np.ndarray:
    """The paper's model III, by circulant embedding."""
    size = 1 << (n + BURN_IN).bit_length()
    return np.fft.irfft(np.fft.rfft(rng.standard_normal(size)) * _amplitudes(size))[:n]


def garch(rng: np.random.Generator, n: int, a: float = 0.1, b: float = 0.85) -> np.ndarray:
    """A GARCH(1, 1) with unit variance."""
    x, variance = [], 1.0
    for shock in rng.standard_normal(n).tolist():
        x.append(variance**0.5 * shock)
        variance = 1 - a - b + a * x[-1] ** 2 + b * variance
    return np.array(x)


def seasonal(rng: np.random.Generator, n: int, period: int, amplitude: float = 1) -> np.ndarray:
    """White noise on a sine wave of random phase."""
    phase = 2 * np.pi * (np.arange(n) / period + rng.random())
    return amplitude * np.sin(phase) + rng.standard_normal(n)


def metropolis(rng: np.random.Generator, n: int, start: float = 0.0) -> np.ndarray:
    """Hastings's chain for N(0, 1), with steps uniform on [-1, 1]."""
    chain, x = [], start
    steps, hurdles = rng.uniform(-1, 1, n), 2 * rng.standard_exponential(n)
    for step, hurdle in zip(steps.tolist(), hurdles.tolist(), strict=True):
        if (x + step) ** 2 - x * x < hurdle:
            x += step
        chain.append(x)
    return np.array(chain)


PAPER_MODELS = {
    "I: ARMA(.5, .5)": arma([0.5], [0.5]),
    "II: bilinear": Process(bilinear, 0.9**LAGS / 0.18),
    "III: Gaussian": Process(gaussian, _polynomial_decay(LAGS)),
}

TEN_PROCESSES = {
    "white noise": arma(),
    **PAPER_MODELS,
    "AR(.99)": arma([0.99]),
    "AR(-.7)": arma([-0.7]),
    "MA(-.6)": arma([], [-0.6]),
    "ARMA(.95, -.8)": arma([0.95], [-0.8]),
    "AR(1.2, -.6)": arma([1.2, -0.6]),
    "AR at lag 12": arma([0] * 11 + [0.6]),
}

# A check that the defaults are not fitted to the ten above.
OTHER_PROCESSES = {
    "AR(.3)": arma([0.3]),
    "AR(.97)": arma([0.97]),
    "AR(-.95)": arma([-0.95]),
    "MA(-.9)": arma([], [-0.9]),
    "moving sum of 20": arma([], [1] * 19),
    "ARMA(.98, -.9)": arma([0.98], [-0.9]),
    "AR(.5) x AR at lag 24": arma([0.5] + [0] * 22 + [0.4, -0.2]),
    "GARCH": Process(garch, 1.0 * (LAGS == 0)),
}

# Streams with no change in them, on which every alarm is false.
STABLE_STREAMS: dict[str, Sampler] = {
    "N(0, 1)": lambda rng, n: rng.standard_normal(n),
    "AR(.5)": lambda rng, n: ar1(rng, n, 0.5),
    "AR(.9)": lambda rng, n: ar1(rng, n, 0.9),
    "AR(.98)": lambda rng, n: ar1(rng, n, 0.98),
    "AR(-.7)": lambda rng, n: ar1(rng, n, -0.7),
    "bilinear": bilinear,
    "t(3)": lambda rng, n: rng.standard_t(3, n),
    "exp(AR(.5))": lambda rng, n: np.exp(ar1(rng, n, 0.5)),
    "Bernoulli(.05)": lambda rng, n: 1.0 * (rng.random(n) < 0.05),
    "bursts: AR(.9) > 1.28": lambda rng, n: 1.0 * (ar1(rng, n, 0.9) > 1.28),
    "season of 24": lambda rng, n: seasonal(rng, n, 24),
    "season of 288": lambda rng, n: seasonal(rng, n, 288),
    "GARCH": garch,
}

# Those on which Step's rate of false alarms is judged. The last four are far from its noise model.
STEP_NULLS: dict[str, Sampler] = {
    **{name: STABLE_STREAMS[name] for name in ("N(0, 1)", "AR(.5)", "AR(.9)", "AR(.98)")},
    "ARMA(.5, .5)": PAPER_MODELS["I: ARMA(.5, .5)"].sample,
    **{name: STABLE_STREAMS[name] for name in ("t(3)", "exp(AR(.5))", "Bernoulli(.05)")},
    "Bernoulli(.2)": lambda rng, n: 1.0 * (rng.random(n) < 0.2),
    **{name: TEN_PROCESSES[name].sample for name in ("ARMA(.95, -.8)", "AR at lag 12")},
    **{name: STABLE_STREAMS[name] for name in ("GARCH", "bursts: AR(.9) > 1.28")},
}

# Harder ones, to show where the promise ends.
OTHER_STABLE_STREAMS: dict[str, Sampler] = {
    "AR(.995)": lambda rng, n: ar1(rng, n, 0.995),
    "ARMA(.98, -.9)": OTHER_PROCESSES["ARMA(.98, -.9)"].sample,
    "exp(AR(.9))": lambda rng, n: np.exp(ar1(rng, n, 0.9)),
    "Cauchy": lambda rng, n: rng.standard_cauchy(n),
    "Bernoulli(.002)": lambda rng, n: 1.0 * (rng.random(n) < 0.002),
    "Poisson(exp(AR(.8)))": lambda rng, n: 1.0 * rng.poisson(np.exp(ar1(rng, n, 0.8) / 2)),
    "Metropolis chain, squared": lambda rng, n: metropolis(rng, n) ** 2,
    "bursts: AR(.97) > 1": lambda rng, n: 1.0 * (ar1(rng, n, 0.97) > 1),
    "season of 100, amplitude 5": lambda rng, n: seasonal(rng, n, 100, 5),
    "season of 1440": lambda rng, n: seasonal(rng, n, 1440),
}


def bursts(rng: np.random.Generator, n: int, rate: float = 0.01, length: float = 5) -> np.ndarray:
    errors = np.zeros(n)
    for start in np.flatnonzero(rng.random(n) < rate):
        errors[start : start + rng.geometric(1 / length)] = 1
    return errors


def filled_forward(rng: np.random.Generator, n: int, chance: float) -> np.ndarray:
    """A gauge that reports at random times, and holds its value between them."""
    reported = np.where(rng.random(n) < chance, np.arange(n), 0)
    return rng.standard_normal(n)[np.maximum.accumulate(reported)]


# Stable streams as production systems record them.
RECORDED_STREAMS: dict[str, Sampler] = {
    "held for 5": lambda rng, n: rng.standard_normal(n // 5 + 1).repeat(5)[:n],
    "held for 30": lambda rng, n: rng.standard_normal(n // 30 + 1).repeat(30)[:n],
    "filled forward, 1 in 30": lambda rng, n: filled_forward(rng, n, 1 / 30),
    "AR(.995) in whole units of 2 sd": lambda rng, n: np.round(20 + ar1(rng, n, 0.995) / 2),
    "bursts of 5 errors in 100": bursts,
    "bursts of 10 errors in 300": lambda rng, n: bursts(rng, n, 1 / 300, 10),
    "errors at 0.5%": lambda rng, n: 1.0 * (rng.random(n) < 0.005),
    "Poisson(.05)": lambda rng, n: 1.0 * rng.poisson(0.05, n),
}
