"""The default window, error bars and caveats, against their definitions."""

import math

import numpy as np
import pytest
from scipy import optimize
from scipy import stats as scipy_stats

from river_laser import stats
from river_laser._core.variance.cross_checked import CrossChecked
from river_laser.bandwidth import default_rule
from tests.simulation.feeding import fed
from tests.simulation.processes import ar1
from tests.stats import twins

STREAMS = {
    "white": lambda rng, n: rng.normal(size=n),
    "antithetic": lambda rng, n: ar1(rng, n, -0.9),
    "dependent": lambda rng, n: ar1(rng, n, 0.7),
    "persistent": lambda rng, n: ar1(rng, n, 0.97),
    "an echo": lambda rng, n: np.convolve(rng.normal(size=n + 20), [1, *[0] * 19, 0.8], "valid"),
    "a wander under noise": lambda rng, n: rng.normal(size=n) + 0.35 * ar1(rng, n, 0.995),
    "sensors in turn": lambda rng, n: rng.normal(size=n) + np.arange(n) * 0.5 / n,
    "rare events": lambda rng, n: rng.normal(size=n) + 300 * (np.arange(n) % 400 == 30),
    "growing": lambda rng, n: rng.normal(size=n) * 1e40 ** (np.arange(n) > n / 3),
}
every = pytest.mark.parametrize("make", STREAMS.values(), ids=STREAMS)


@pytest.mark.parametrize("q", [1, 2])
@pytest.mark.parametrize("name", ["antithetic", "dependent", "persistent", "a wander under noise"])
def test_the_automatic_window_is_that_of_the_twin(name, q, rng):
    x, estimator, found = STREAMS[name](rng, 1400), stats.LongRunVar(q), []
    for value in x:
        estimator.update(value)
        found.append(estimator.span)
    (spans, wide_spans), (taper, wide_taper) = twins.adaptive_windows(x, q)
    lags, sums = twins.lag_sums(x, wide_spans)
    assert found == spans and estimator.taper == pytest.approx(taper)
    assert estimator.nuisance == pytest.approx((lags**q * (1 - lags / wide_taper)) @ sums)
    if q == 1:
        wider = min(x.var() + (1 - lags / wide_taper) @ sums, x.var())
        variance = max(estimator.raw, x.var() / 1401**0.5, 0.6 * wider)
        assert fed(stats.ESS(), x).get() == pytest.approx(1400 * x.var() / variance)


@every
@pytest.mark.parametrize("n", [9, 128, 256, 700, 2100])
def test_the_default_interval_and_its_caveat_are_those_of_the_twin(make, n, rng):
    x = make(rng, n)
    sem, (error, dof, contributors, growing) = fed(stats.SEM(), x), twins.error_bar(x)
    interval = sem.interval(0.9)
    expected = scipy_stats.t.interval(0.9, dof, x.mean(), error)
    assert (interval.lower, interval.upper) == pytest.approx(expected)
    caveats = {
        "fewer than 200": n < 200,
        "reaches further": growing,
        "how dependent": x.var() / error**2 * (1 + 1 / dof) < 100,
        "handful": contributors < 10,
        "None": True,
    }
    assert next(words for words, holds in caveats.items() if holds) in str(sem.caveat)


@pytest.mark.parametrize("n", [2, 40, 300, 5000, 40_000])
@pytest.mark.parametrize("share", [0, 0.1, 0.3])
def test_the_autoregression_is_that_of_the_finest_level_that_agrees(share, n, rng):
    x = 5 + ar1(rng, n, -0.4) + share * ar1(rng, n, 0.998)
    assert fed(stats.ARLongRunVar(), x).raw == pytest.approx(twins.finest_agreeing_level(x)[0])
    variance, dof = twins.corrected_autoregression(x)
    width = 2 * scipy_stats.t.ppf(0.975, dof) * (variance / n) ** 0.5
    assert fed(stats.SEM(stats.ARLongRunVar()), x).interval().width == pytest.approx(width)


@pytest.mark.parametrize(("a", "n"), [(0, 300), (0, 2100), (0.9, 2100)])
def test_an_anytime_interval_is_robbins_normal_mixture_with_students_tail(a, n, rng):
    x = ar1(rng, n, a)
    (error, dof, *_), u = twins.error_bar(x), n / 500
    z = math.sqrt((1 + max(1 / u, 80 * error**2 / x.var())) * math.log((1 + u) / 0.1**2))
    reach = scipy_stats.t.isf(scipy_stats.norm.sf(z), dof) * error
    assert fed(stats.SEM(), x).interval(0.9, anytime=True).width == pytest.approx(2 * reach)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_ratios_ends_are_where_fiellers_test_just_rejects(sign, rng):
    y = sign * (0.3 + ar1(rng, 600, 0.3))
    x = 2 * y + y**2 + rng.normal(size=600)
    ratio = stats.Ratio()
    ratio.update_many(x, y)
    estimate, interval = x.sum() / y.sum(), ratio.interval(0.9)
    rest = x - estimate * y
    (error, dof, *_), other = twins.error_bar(rest), twins.error_bar(y)[0]
    both, apart = (fed(stats.LongRunVar(), rest / error + k * y / other).get() for k in (1, -1))
    covariance = (both - apart) / (both + apart) * error * other

    def excess(shift):
        variance = error**2 - 2 * shift * covariance + (shift * other) ** 2
        return (shift * y.mean()) ** 2 / variance - scipy_stats.t.ppf(0.95, dof) ** 2

    ends = [estimate + optimize.brentq(excess, 0, far) for far in (-100, 100)]
    assert [interval.lower, interval.upper] == pytest.approx(ends)


@pytest.mark.parametrize(("q", "a"), [(0.5, 0.8), (0.9, -0.8), (0.02, 0), (0.995, 0)])
def test_a_quantiles_interval_is_woodruffs(q, a, rng):
    """The share below the estimate has an interval, whose ends are turned back into values."""
    x = ar1(rng, 1000, a)
    below = 1.0 * (x <= np.quantile(x, q, method="inverted_cdf"))
    error, dof = fed(CrossChecked(1, 2, default_rule(2)), below).error_bar()
    error = max(error, (q * (1 - q) / 1000) ** 0.5)
    reach = scipy_stats.t.ppf(0.975, dof) * error + 0.5 / 1000
    ends = [
        np.quantile(x, p, method="inverted_cdf") if p < 1 else np.inf
        for p in (q - reach, q + reach)
    ]
    found = fed(stats.Quantile(q), x)
    assert [found.interval().lower, found.interval().upper] == ends
    assert ("lie beyond" in str(found.caveat)) == (q * (1 - q) * min(q, 1 - q) < 15 * error**2)
