import numpy as np
import pytest

from river_laser import drift, stats
from river_laser.bandwidth import optimal_coefficients
from tests import reference
from tests.simulation.processes import ar1, bilinear


def literal_statistic(x, warm_up, sigma):
    """w(k / nu) * E(k), as the paper prints it."""
    k = len(x) - warm_up
    gaps = ((k - j) * abs(x[: warm_up + j].mean() - x[warm_up + j :].mean()) for j in range(k))
    return max(gaps, default=0) / np.sqrt(warm_up) / sigma / (1 + k / warm_up)


@pytest.mark.parametrize("scale", ["online", "fixed"])
def test_the_statistic_is_the_papers_at_every_step(scale, rng):
    x = ar1(rng, 350, 0.5) + 7
    detector = drift.OpenEnd(alpha=1e-12, warm_up=100, scale=scale)
    detector.update_many(x[:99])
    sigmas = set()
    for n in range(100, len(x) + 1):
        detector.update(x[n - 1])
        sigma = detector.long_run_variance**0.5
        sigmas.add(sigma)
        assert detector.statistic == pytest.approx(literal_statistic(x[:n], 100, sigma), rel=1e-9)
    assert (len(sigmas) == 1) == (scale == "fixed")


def test_the_online_scale_is_the_long_run_variance(rng):
    detector = drift.OpenEnd(alpha=1e-9)
    detector.update_many(ar1(rng, 1_000_000, 0.8))
    assert detector.long_run_variance == pytest.approx(1.8 / 0.2, rel=0.1)


@pytest.mark.parametrize(("alpha", "point"), [(0.1, 2.2412), (0.05, 2.4977), (0.01, 3.0233)])
def test_thresholds_are_points_of_the_brownian_range(alpha, point):
    assert drift.OpenEnd(alpha).threshold == pytest.approx(point, abs=1e-4)
    assert drift.OpenEnd(alpha, 100, 300).threshold == pytest.approx(point * 0.75**0.5, abs=1e-4)


@pytest.mark.parametrize("alpha", [0.7, 0.3, 0.05])
def test_thresholds_match_simulated_brownian_motion(alpha, rng):
    paths = np.cumsum(rng.normal(size=(3000, 2000)), axis=1) / 2000**0.5
    rises = (paths - np.minimum.accumulate(paths, axis=1)).max(axis=1)
    for mode, sizes in (("up", rises), ("both", np.ptp(paths, axis=1))):
        share = np.mean(sizes > drift.OpenEnd(alpha, mode=mode).threshold)
        assert share == pytest.approx(alpha, rel=0.12, abs=0.012)


def test_it_alarms_just_when_the_p_value_passes_alpha(rng):
    detector = drift.OpenEnd(alpha=0.02, horizon=2000)
    for value in rng.normal(size=2000) + 0.5 * (np.arange(2000) > 600):
        detector.update(value)
        assert detector.drift_detected == (detector.p_value < 0.02)
    assert detector.change_point is not None


def test_monitoring_ends_at_the_horizon(rng):
    detector = drift.OpenEnd(alpha=0.001, warm_up=100, horizon=200)
    detector.update_many(rng.normal(size=299))
    assert not detector.expired
    assert detector.update_many(np.r_[0, np.full(1000, 50)]) == []
    assert detector.expired


def test_the_bilinear_experiment(rng):
    streams = [bilinear(rng, 4000) for _ in range(300)]

    def alarmed(scale, shift):
        step = shift * (np.arange(4000) >= 1400)
        return np.mean([bool(drift.OpenEnd(scale=scale).update_many(x + step)) for x in streams])

    assert alarmed("online", 0) <= 0.09 < alarmed("fixed", 0)
    assert min(alarmed("online", 3), alarmed("online", 5)) >= 0.9


@pytest.mark.parametrize("arguments", [{"warm_up": 5}, {"horizon": 0}, {"scale": "offline"}])
def test_bad_arguments(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        drift.OpenEnd(**arguments)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("shift", [0.3, 1, 5])
def test_the_change_point_is_the_likeliest_split_that_is_lowest_in_its_16_rows(shift, sign, rng):
    x = rng.normal(size=4000) + shift * (np.arange(4000) >= 1000)
    # The first value sets a unit, which the others outgrow after the shift.
    x, detector = (
        np.r_[1, x[1:] * 0.99 * 2.0**101 / np.abs(x[:1000]).max()],
        drift.OpenEnd(warm_up=200),
    )
    n = next(k for k, v in enumerate(sign * x, 1) if detector.update(v) or detector.drift_detected)
    counts, sums = np.arange(1, n + 1), np.cumsum(x[:n])
    heights = np.cumsum(x[:n] - sums / counts)
    splits = np.array([start + heights[start : start + 16].argmin() for start in range(199, n, 16)])
    splits = splits[splits < n - 1]
    scores = (sums[-1] * counts / n - sums)[splits] / np.sqrt(counts * (n - counts))[splits]
    assert detector.change_point == splits[scores.argmax()] + 1


@pytest.mark.parametrize("a", [0, 0.8])
def test_the_online_scale_is_laser_on_the_warm_up_and_then_on_distant_differences(a, rng):
    """The span grows as the cube root of the count, and the lag towards four spans."""
    x, pilot, spans = 5 + ar1(rng, 1500, a), stats.LongRunVar(), []
    detector = drift.OpenEnd(1e-9, warm_up=200)
    for value in x[:200]:
        pilot.update(value)
        spans.append(pilot.span)
    detector.update_many(x[:200])
    variance = 200 * pilot._core.error_bar()[0] ** 2
    assert detector.long_run_variance == pytest.approx(variance)
    target, taper, due = pilot.span, pilot.taper, 1
    size = min(max(target, 2 * variance / x[:200].var()), 50)
    z, lag, (Psi, Theta) = list(x[:200] - x[:200].mean()), int(4 * size), optimal_coefficients()
    for n in range(1500):
        reviewed, due = n + 1 >= due, n + 2 + (n + 1) // 32 if n + 1 >= due else due
        if n >= 200:
            z.append((x[n] - x[n - lag]) / 2**0.5)
            lag += n % 8 == 0 and lag < 4 * target
            if reviewed or n == 200:
                span = size * (n / 200) ** (1 / 3)
                target, taper = max(target, int(span + 1e-9)), max(taper, span * Theta / Psi)
            spans.append(min(spans[-1] + 1, target))
    forms = [reference.laser(z, spans, own, 1, mean=0) for own in (taper, np.inf)]
    allowance = 1 + (1 + detector.threshold**2) * (1 + 2 * np.mean(spans)) / 3000
    detector.update_many(x[200:])
    assert detector.long_run_variance == pytest.approx(max(forms) * allowance)


def test_it_warns_from_the_root_of_alpha(rng):
    x = rng.normal(size=1500) + 0.4 * (np.arange(1500) > 900)
    detector, warnings = drift.OpenEnd(0.01), 0
    for value in x:
        detector.update(value)
        if not 0.08 < detector.p_value < 0.12 and not detector.drift_detected:
            assert detector.warning_detected == (detector.p_value < 0.1)
            warnings += detector.warning_detected
    assert warnings
