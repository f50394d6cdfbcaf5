"""Each scorer's scores and causes against those of its twin, row by row."""

import math
import pickle

import numpy as np
import pytest

from river_laser import anomaly
from river_laser._core.anomaly.patterns import Patterns
from river_laser._core.anomaly.patterns import learn_row as learn_patterns
from tests.anomaly import twins
from tests.simulation.processes import ar1

N = 800
T = np.arange(N)


def score_of(size):
    size = size if size <= 100 else 100 * (1 + math.log(size / 100))
    return size**2 / (1 + size**2)


def restored(scorer, row):
    return pickle.loads(pickle.dumps(scorer)) if row % 53 == 0 else scorer


def seasonal(rng, period, gaps=25):
    x = np.resize(5 * rng.normal(size=period), N) + rng.standard_t(4, size=N) + 40
    x[rng.integers(20, N, size=gaps)], x[400:407], x[[500, 700]] = np.nan, np.nan, (0, 80)
    return x


def jobs(rng):
    """Dips about every 90 rows, each a little early or late, and of its own depth."""
    x = 50 + rng.normal(size=N)
    for start, late in zip(range(100, N, 90), [0, 1, 0, 2, 1, 5, 5, 3], strict=True):
        x[start + late : start + late + 3] *= rng.uniform(0.2, 0.6)
    x[455:458] = np.nan
    return x


NOVELTIES = {
    "heavy tails": (lambda rng: rng.standard_t(2, size=N), None, ()),
    "counts": (lambda rng: rng.poisson(0.1 + 3 * (T > 500)) * 1.0, None, ()),
    "rare events": (lambda rng: rng.poisson(0.02, size=N) * rng.uniform(size=N), None, ()),
    "a fall": (lambda rng: np.exp(rng.normal(size=N) / 2) * (T != 700), None, ()),
    "a shift and a sentinel": (
        lambda rng: rng.normal(size=N) + np.repeat([0, -1e4, 9], [99, 1, N - 100]),
        None,
        (),
    ),
    "a calm": (lambda rng: rng.normal(size=2 * N) * np.repeat([9, 1, 4], [900, 650, 50]), None, ()),
    "jobs": (jobs, None, ()),
    "two given seasons": (lambda rng: seasonal(rng, 6), (6, 210), ()),
    "a suggested season": (lambda rng: seasonal(rng, 60), "auto", (60, 150)),
    "a suggestion that is wrong": (lambda rng: seasonal(rng, 1, 450), "auto", (70,)),
}


@pytest.mark.parametrize(("make", "period", "hints"), NOVELTIES.values(), ids=NOVELTIES)
def test_novelty_and_its_cause(make, period, hints, rng):
    x = make(rng).tolist()
    memory = 2400 if len(x) > N else 640
    scorer, found = anomaly.NoveltyScorer(memory, period), []
    twin = twins.Views(memory, None if period == "auto" else period or (), hints)
    if hints:
        scorer.suggest_periods(*hints)
    for row, value in enumerate(x):
        if value == value:
            size = twin.look(value, row)
            found.append((scorer.score_one({0: value}), score_of(size)))
            if size > 0.5:
                (cause,), (aspect, *figures) = scorer.explain_each({0: value}), twin.explain()
                assert cause.aspect == aspect
                assert [cause.window, cause.value, *cause.usual, cause.change] == pytest.approx(
                    figures
                )
            twin.learn(row)
        scorer.learn_one({0: value})
        scorer = restored(scorer, row)
    np.testing.assert_allclose(*np.transpose(found), atol=1e-9)
    assert np.max(found) > 0.2


def shifting(rng):
    x = ar1(rng, 500, 0.5) * np.repeat([1, 4, 1], [150, 30, 320]) + 6 * (T[:500] > 300)
    x[[5, 90, 91, 250]] = 1e4, 400, 15, -60
    return x


def stirring(rng):
    return np.r_[np.zeros(60), 1e6, np.zeros(30), 2, np.zeros(60), rng.normal(size=100)]


@pytest.mark.parametrize("flags", [False, True])
@pytest.mark.parametrize("make", [shifting, stirring])
def test_a_shifts_z_and_its_window(make, flags, rng):
    """Flagged rows count for less in the windows, and stay out of the past."""
    scorer, x = anomaly.ShiftScorer(64), make(rng).tolist()
    level, spread = twins.Departure(8, 64, False), twins.Departure(16, 64, True)
    for row, value in enumerate(x):
        step = abs(value - x[max(row - 1, 0)])
        alone, *stretch = level.score(value)
        found = [(alone, 1, "level"), (*stretch, "level"), (*spread.score(step)[1:], "spread")]
        (z, window, aspect), cause = (
            max(found, key=lambda it: abs(it[0])),
            scorer.explain_one({0: value}),
        )
        assert cause[2:] == (window, aspect, pytest.approx(z))
        assert cause.score == pytest.approx(score_of(abs(z)))
        level.update(value)
        spread.update(step)
        if flags and abs(z) > 3:
            scorer.learn_flagged_one({0: value})
            level.withhold(True)
            spread.withhold(True)
        else:
            scorer.learn_one({0: value})
        scorer = restored(scorer, row)


def test_other_features_add_their_excess_squares_to_a_shift(rng):
    X, row = rng.normal(size=(300, 3)), {0: 5, 1: -9, 2: 4}
    scorer = anomaly.ShiftScorer()
    scorer.learn_many(X)
    z = {cause.feature: cause.z for cause in scorer.explain_each(row)}
    assert list(z) == [1, 0, 2] and len(scorer.explain_each(row, score_of(z[2] + 0.01))) == 2
    assert scorer.score_one(row) == pytest.approx(
        score_of(math.sqrt(sum(v**2 for v in z.values()) - 2))
    )
    assert (
        str(scorer.explain_one(row))
        == f"the level of 1 is {-z[1]:.3g} standard errors below its past"
    )


@pytest.mark.parametrize("memory", [256, 300, 4096])
def test_a_patterns_views(memory, rng):
    t = np.arange(1200)
    x = 1e3 + np.sin(t / 8) + rng.normal(size=1200) / 20 + t / 300 + 3 * (t >= 800)
    x[[10, 500]] = 1e9
    scorer, found = anomaly.PatternScorer(memory), []
    for row, value in enumerate(x.tolist()):
        found += [scorer._features[0].views(value)] if row >= 32 else []
        scorer.learn_one({0: value})
        scorer = restored(scorer, row)
    np.testing.assert_allclose(found, list(twins.pattern_views(x, memory)), rtol=2e-4, atol=2e-4)


def system(rng, a):
    """Three related metrics, with gaps, a broken relation, a joint fault and a gross one."""
    X = np.transpose([ar1(rng, 420, a) for _ in range(3)]) @ [[1, 1, 0], [0, 0.2, 1], [0, 0, 2]]
    X[200:205, 1], X[300:303], X[[150, 380], 2] = -3 * X[200:205, 1], X[300:303] + 9, (25, 900)
    X[rng.integers(70, 420, size=12), 0] = np.nan
    return X


def test_a_joint_score_and_its_shares(rng):
    scorer, metric = anomaly.JointScorer(), twins.Mahalanobis(20_000, 0.01)
    features, stick, smoothed = [twins.Views(6000, ()) for _ in range(3)], twins.Yardstick(6000), 0

    def bounds():
        ranges = [feature.sticks[0].usual(0) for feature in features]
        return [(centre, 2.5 * (high - low), (high - low) / 8) for low, high, centre in ranges]

    def units_of(distance):
        return stick.distance(distance) * (1 if distance >= stick.centre else -1)

    for row, values in enumerate(system(rng, 0.3)):
        x, sizes = dict(enumerate(values.tolist())), np.zeros(3)
        for k in np.flatnonzero(values == values):
            features[k].look(x[k], row)
            sizes[k] = features[k].plain_size
        distance, units = metric.distance(values), -1.5
        if metric.n:
            smoothed += (math.log(distance + 0.1) - smoothed) / 2
            units, single = units_of(math.exp(smoothed) - 0.1), 0.2 * units_of(distance)
            units = single if single > max(units, 0) else units
        amounts = max(units, 0) * metric.shares(values) + 3 * np.maximum(sizes - 0.5, 0)
        if together := 3 * np.clip(sizes - 0.5, 0, 1).sum() / math.sqrt(3):
            units = math.hypot(max(units, 0), together)
        size = max(units / 2.1, min((units + 1.5) / 3.6, 1), sizes.max() / 20 * bool(together), 0)
        cause, shares = scorer.explain_one(x), amounts / (amounts.sum() or 1)
        assert cause.score == pytest.approx(score_of(size))
        assert cause.shares == pytest.approx({k: s for k, s in enumerate(shares) if s >= 0.05})
        assert cause.feature == (shares.argmax() if shares.any() else None)
        for k in np.flatnonzero(values == values):
            features[k].learn(row)
        if metric.n:
            stick.add(math.exp(smoothed) - 0.1)
        metric.add(values, 1, bounds)
        scorer.learn_one(x)
        scorer = restored(scorer, row)


@pytest.mark.parametrize("a", [0.15, 0.8])
def test_a_patterns_score_weighs_its_views_by_how_dependent_the_rows_are(a, rng):
    """Each feature's views are the compiled ones, which are tested above."""
    scorer, metric = anomaly.PatternScorer(300), twins.Mahalanobis(300, 0.1)
    features, square, count = {k: Patterns(300) for k in range(3)}, 1, 0

    def bounds():
        return [(mean, 30 * sd, 0.6 * sd) for mean, sd in map(Patterns.moments, features.values())]

    for row, values in enumerate(system(rng, a)):
        x, distance = dict(enumerate(values.tolist())), metric.distance(values)
        if count:
            weight = dependence_of(features)
            views = np.array([features[k].views(x[k]) for k in range(3)])
            order = np.sqrt((views**2).sum(axis=0) / np.isfinite(values).sum()) @ [2, 2, 2, 1]
            size = (distance / square**0.5 + weight * order) / (1 + 7 * weight)
            parts = np.c_[weight * views, distance * np.sqrt(3 * metric.shares(values) / square)]
            leader = parts.sum(axis=1).argmax()
            views = [(4, "shape"), (16, "shape"), (64, "shape"), (1, "step"), (1, "row")]
            named = (leader, *views[parts[leader].argmax()]) if size > 1 else (None, 1, "row")
            assert scorer.explain_one(x) == (pytest.approx(score_of(size)), *named)
        learn_patterns(features, x, row)
        if metric.n:
            count += 1
            square += (min(distance**2, 1000 * square) - square) / min(count + 1, 300)
        metric.add(values, 1 / max(distance**2, 1), bounds)
        scorer.learn_one(x)


def dependence_of(features):
    """The mean lag-1 autocorrelation, over the 0.25 at which it counts in full."""
    moments = [feature.__reduce__()[2]["moments"] for feature in features.values()]
    return np.clip(np.mean([lagged / variance for *_, variance, lagged, _ in moments]) / 0.25, 0, 1)
