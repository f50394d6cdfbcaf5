"""The detectors against their twins, at every value of streams that reach every stage."""

import pickle

import numpy as np
import pytest

from river_laser import drift
from river_laser._core.drift.chain import CAUSES
from river_laser._core.drift.step import StepChain
from tests.drift.twins import literal, multiscale, step
from tests.simulation.processes import ar1

N = 1600
T = np.arange(N)


def shifts(rng):
    """Small and large steps, bursts, a ramp, and a jump just after a change."""
    means = np.repeat(
        [0, 3, 0, 1.2, 30, 33, 90, 88, 92, 88], [330, 30, 200, 420, 140, 25, 255, 90, 40, 70]
    )
    return ar1(rng, N, 0.4) + means + np.clip(T - 1200, 0, 150) / 3


def recorded(rng):
    """Sentinels from the start, a long gap, and a jump beyond the screen's reach."""
    x = rng.exponential(size=N) + 500 * (T >= 900) - 4 * (T >= 1300)
    x[[0, 3, 14, 15, 100, 101, 180, 700, 1000, 1001, 1002]] = -9999
    x[[300, 340, 380]], x[600:645], x[rng.integers(N, size=30)] = 60, np.nan, np.nan
    return x


def wandering(rng):
    slopes = np.repeat([0, 1.5, -1, 0, 0], N // 5)
    return np.cumsum(rng.normal(size=N) + slopes) + 90 * (T >= 1400) - 150 * (T >= 1500)


def held(rng):
    """Readings that are held for a few rows, then for many, and then not at all."""
    runs = rng.geometric(np.repeat([0.25, 0.07, 0.5, 1], [70, 30, 100, N]))
    return np.repeat(rng.normal(size=len(runs)) + 6 * (np.arange(len(runs)) > 55), runs)[:N]


def rounded(rng):
    return np.round(1.5 * ar1(rng, N, 0.98) + 14 * (T >= 1100))


def sticky(rng):
    """Two values in runs, one of which is overdue; then short runs, and a third value."""
    runs = rng.geometric(np.repeat([0.04, 0.3], [50, N]))
    runs[33] = 350
    x = np.repeat(np.arange(len(runs)) % 2, runs)[: 2 * N] * 1.0
    x[[2900, 2950, 3000]] = 7
    return x


def rare(rng):
    """Lone events, which begin after a long rest."""
    rates = np.repeat([0, 0.3, 0.015, 0.15], [500, 100, 2200, 400])
    return 1.0 * (rng.random(2 * N) < rates)


def seasonal(rng):
    """A step, a peak that joins the season, and then a new shape."""
    shapes = 4 * rng.normal(size=(2, 30))
    x = shapes[1 * (T >= 1100), T % 30] + rng.normal(size=N) + 3 * (T >= 500)
    x[730::30] += 25
    x[[0, 1, 200]], x[90] = np.nan, -9999
    return x


def sloping(rng):
    return seasonal(rng) + np.cumsum(np.where(T < 800, 0.05, -0.1))


def reshaped(rng):
    """The spread, the skew and the share of wild values change, but not the mean."""
    parts = [rng.normal(size=450), 3 * rng.normal(size=400), 3 * rng.exponential(size=900) - 3]
    x = np.concatenate([*parts, 3 * rng.normal(size=1000)])
    x[2480::9] = 300
    return x


def dipped(rng):
    """An early dip inflates the variance, until the older half is dropped."""
    x = rng.normal(size=3 * N) + 0.4 * (np.arange(3 * N) > 4300)
    x[20:45] -= 9
    return x


def shaped(rng):
    """Only the skew of the ranks changes, and later only their tails."""
    u, t = rng.random(2 * N), np.arange(2 * N) // 800
    waves = np.select([t == 1, t == 3], [np.sin(3 * np.pi * u) / 10, np.sin(4 * np.pi * u) / 13])
    return u + waves


def restless(rng):
    """Many changes of all sizes, in noise that is skewed, walks, or stops."""
    noises = [rng.exponential(size=N), np.cumsum(rng.normal(size=N)), np.zeros(N), ar1(rng, N, 0.9)]
    lengths = rng.choice([12, 25, 50, 150, 300], 40)
    steps = rng.normal(size=40) * rng.choice([1, 4, 40], 40)
    return np.choose(T // 400, noises) + np.repeat(np.cumsum(steps), lengths)[:N]


def faint(rng):
    """A shift that only the longest windows can find."""
    return rng.normal(size=3 * N) + 0.12 * (np.arange(3 * N) > 2500)


def outgrowing(rng):
    """The first value sets a unit, which the others outgrow just as they start to shift."""
    x = ar1(rng, N, 0.3) + np.sin(T / 12) + np.clip(T - 900, 0, 60) / 30
    return np.r_[1, x * 0.99 * 2.0**101 / np.abs(x[:900]).max()]


STREAMS = [
    (outgrowing, {}),
    (restless, {}),
    (restless, {"period": 10, "trend": True}),
    (shifts, {}),
    (shifts, {"mode": "up"}),
    (recorded, {}),
    (recorded, {"mode": "down", "trend": True}),
    (wandering, {}),
    (wandering, {"trend": True}),
    (held, {}),
    (rounded, {}),
    (sticky, {}),
    (rare, {}),
    (rare, {"period": 7}),
    (seasonal, {"period": 30}),
    (seasonal, {"period": "auto"}),
    (seasonal, {"period": (30, 11), "mode": "up"}),
    (sloping, {"period": 30, "trend": True}),
    (reshaped, {"watch": "spread"}),
]


def followed(detector, twin, x):
    """Asserts that each flag and alarm is the twin's. Yields the saved state now and then."""
    for row, value in enumerate(x.tolist()):
        detector.update(value)
        twin.update(value)
        found = row, detector.drift_detected, detector.warning_detected, detector.change_point
        assert found == (row, twin.drift, twin.warning, twin.change_point)
        if twin.drift:
            levels = detector._core.before, detector._core.after
            assert levels == pytest.approx((twin.before, twin.after), nan_ok=True)
            assert CAUSES[detector._core.cause] == twin.cause
        if twin.drift or row % 97 == 0:
            detector = pickle.loads(pickle.dumps(detector))
            state = detector._core.__reduce__()[2]
            assert_stages_alike(state, twin)
            yield detector, state


def assert_stages_alike(state, twin):
    (runs, jumps, _), own = state["stages"], twin.grouping
    names = ["mean_run", "mean_square", "mean_shorter", "rest", "block", "misfits", "filled"]
    assert [runs[name] for name in names] == pytest.approx([vars(own)[name] for name in names])
    assert [4 * runs["move"], *runs["side_runs"]] == pytest.approx([own.move, *own.side_runs])
    unit = 4 if len(twin.stages) == 3 else 4 * 64
    expected = [twin.jumps.factor, *np.divide(twin.jumps.records, unit)]
    screen, own = state["screens"][0], twin.later[0]
    ranges = [screen[end][k] * unit / 4 for k in (1, 0) for end in ("lows", "highs")]
    assert ranges == pytest.approx(np.ravel(own.generations[-2:]))
    assert [screen["seen"], screen["evidence"]] == pytest.approx([own.seen, own.evidence])
    assert [jumps["factor"], *jumps["records"]] == pytest.approx(expected)


def ids(value):
    return getattr(value, "__name__", None) or ",".join(map(str, value.values()))


@pytest.mark.parametrize(
    ("make", "options"),
    [*STREAMS, *[(make, {"watch": "distribution"}) for make in (reshaped, shaped)], (faint, {})],
    ids=ids,
)
def test_step_does_what_its_twin_does(make, options, rng):
    every = 30_000 if make in (faint, shaped) else 600
    twin = step.Step(every, **options)
    for _, state in followed(drift.Step(every, **options), twin, make(rng)):
        segments = [twin.level, twin.slope, *twin.shapes.values()]
        for saved, own in zip(state["segments"], segments, strict=False):
            if own:
                found = [saved[name] for name in ("age", "rho", "standing")]
                found += [*saved["prior"].values(), saved["scales"]["skew"]]
                expected = [own.age, own.rho, own.standing, own.prior_rho, own.precision]
                expected += [own.scales.skew, *own.scales.ratios]
                assert found + saved["scales"]["ratios"] == pytest.approx(expected, abs=1e-6)
    assert twin.change_point is not None


@pytest.mark.parametrize(("make", "options"), [*STREAMS, (dipped, {})], ids=ids)
def test_multiscale_does_what_its_twin_does(make, options, rng):
    twin = multiscale.Multiscale(0.4, **options)
    for detector, _ in followed(drift.Multiscale(0.4, **options), twin, make(rng)):
        assert detector._core.margin() == pytest.approx(twin.margin())


@pytest.mark.parametrize("sloping", [False, True])
@pytest.mark.parametrize("period", [5, 100])
def test_a_long_or_a_short_profile_is_that_of_the_twin(period, sloping, rng):
    """The shape changes a little, and later altogether."""
    t, shapes = np.arange(45 * period), rng.normal(size=(3, period)).cumsum(axis=0)
    shapes = shapes * np.c_[[1, 3, 30]]
    x = shapes[np.digitize(t // period, [8, 37]), t % period] + rng.normal(size=len(t))
    detector = drift.Multiscale(0.01, period=period, trend=sloping)
    twin = multiscale.Multiscale(0.01, period=period, trend=sloping)
    for _, state in followed(detector, twin, x):
        saved = state["season"].__reduce__()[2]
        found = [*saved["profile"], saved["reach"], saved["usual_misfit"], saved["rise"]]
        own = twin.season
        assert np.multiply(64, found) == pytest.approx(
            [*own.profile, own.reach, own.usual_misfit, own.rise]
        )


@pytest.mark.parametrize(("seed", "rho"), [(0, 0), (3, 0.4), (4, 0.7), (5, -0.5)])
def test_steps_first_alarm_is_that_of_the_literal_likelihood(seed, rho):
    """Under a slow rise, the time of the alarm shows any small error in the evidence."""
    noise = ar1(np.random.default_rng(seed), 1020, rho)
    x = noise + 0.2 * (seed % 2) * noise**2 + np.maximum(np.arange(1020) - 120, 0) / 90
    expected = next(i for i, margin in enumerate(literal.step(x, 1000)) if margin >= 1)
    assert StepChain(1000, 0, False, False).scan(x)[0][0] == expected
