"""`FeatureMonitor` alarms just where plain detectors of each number, flag and category would."""

import pickle

import numpy as np
import pytest

from river_laser import drift
from tests.drift.twins.step import ranker

EVERY = 10**5


def changes_of(rows, **options):
    """Each alarm's row, feature, cause and change point."""
    monitor, found = drift.FeatureMonitor(drift.Step(EVERY), **options), []
    for row, x in enumerate(rows):
        monitor.update(x)
        found += [(row, k, monitor.causes[k], monitor.change_points[k]) for k in monitor.drifted]
        monitor = pickle.loads(pickle.dumps(monitor)) if row % 199 == 3 else monitor
    return found


def first_change(values, channels, start=0):
    """The row and the change point of a detector that began at `start`, and has its share."""
    detector = drift.Step(EVERY * channels)
    for row, value in enumerate(values[start:], start):
        detector.update(value)
        if detector.drift_detected:
            return row, start + detector.change_point
    return len(values), None


@pytest.mark.parametrize("start", [0, 150])
@pytest.mark.parametrize("first_gap", [2, 40])
def test_a_number_and_its_gaps_have_a_detector_each_from_its_first_row(start, first_gap, rng):
    t = np.arange(900)
    gone = (rng.random(900) < np.where(t < 700, 0.2, 0.7)) & (t > start + first_gap)
    gone[start + first_gap] = True
    x = np.where(gone, np.nan, rng.normal(size=900) + 1.2 * (t >= 450))
    found = changes_of([{"x": v} if k >= start else {} for k, v in enumerate(x.tolist())])
    (row, point), (later, since) = first_change(x, 2, start), first_change(gone, 2, start)
    assert found == [(row, "x", "mean", point), (later, "x", "missing", since)]


@pytest.mark.parametrize("kind", [bool, np.bool_])
def test_a_boolean_is_a_share(kind, rng):
    flags = rng.random(700) < np.repeat([0.3, 0.7], [500, 200])
    row, point = first_change(flags, 1)
    assert changes_of([{"b": kind(flag)} for flag in flags]) == [(row, "b", "categories", point)]


def test_each_category_is_a_share_from_the_eighth_value_and_one_change_is_told_once(rng):
    codes = np.r_[[0] * 8, 0, 1, 2, rng.choice(3, 590), rng.choice(3, 300, p=[0.7, 0.2, 0.1])]
    row, point = min(first_change(codes == code, 4, 8) for code in range(3))
    assert changes_of([{"c": "abc"[code]} for code in codes]) == [(row, "c", "categories", point)]


@pytest.mark.parametrize(("names", "known_after"), [(40, 256), (400, 1024)])
def test_unknown_names_have_their_own_detector(names, known_after, rng):
    """The new names are as many as the old, and take their turns in the buckets."""
    n = known_after + 500
    codes = np.arange(n) % names + 1024 * (np.arange(n) >= n - 60) * (rng.random(n) < 0.5)
    found = changes_of([{"c": f"name {code}"} for code in codes])
    assert [cause for _, _, cause, _ in found][-1:] == ["categories"]
    assert n - 62 <= found[-1][3] < n - 50


@pytest.mark.parametrize(
    ("n_before", "runs", "wait"),
    [(49, [], 20), (48, [], None), (99, [30, 7], 28), (99, [9, 30], 36)],
)
def test_a_freeze_is_20_rows_and_four_times_the_second_longest_run(n_before, runs, wait, rng):
    x = np.r_[np.repeat(rng.normal(size=len(runs)), runs), rng.normal(size=8 + n_before)]
    x = np.r_[rng.normal(size=8 * bool(runs)), x, np.full(60, 0.1), np.nan, 0.1]
    found = [it for it in changes_of([{"x": v} for v in x.tolist()]) if it[2] == "frozen"]
    assert found == ([(len(x) - 63 + wait, "x", "frozen", len(x) - 62)] if wait else [])


@pytest.mark.parametrize(("gap", "wait"), [(1, 1000), (400, 1600)])
def test_a_name_is_dropped_after_1000_rows_or_four_of_its_longest_absences(gap, wait):
    """Until then it must stay a number."""
    monitor = drift.FeatureMonitor()
    for row in range(gap + wait + 1):
        monitor.update({"x": 2.5} if row in (0, gap) else {})
    with pytest.raises(TypeError):
        monitor.update({"x": "text"})
    monitor.update({})
    monitor.update({"x": "text"})


def test_a_relation_is_the_product_of_the_sines_of_two_innovations_ranks(rng):
    X = rng.normal(size=(900, 2))
    X[:, 1] += np.where(np.arange(900) < 600, 1, -1) * X[:, 0]
    X[:, 1] *= 50
    rankers = [ranker(column[7:263].tolist()) for column in X.T]
    ranks = [
        [0.5, *map(rank, column, column[1:])] for rank, column in zip(rankers, X.T, strict=True)
    ]
    row, point = first_change(np.prod(np.sin(np.pi * (np.array(ranks) - 0.5)), axis=0), 3, 264)
    found = changes_of([dict(enumerate(x)) for x in X.tolist()], relations=True)
    assert found == [(row, name, "relation", point) for name in (0, 1)]


def test_of_many_features_the_120_closest_pairs_are_watched_and_each_ones_closest(rng):
    X = rng.normal(size=(420, 20))
    X[:, :17] += 2 * rng.normal(size=(420, 1))
    X[:, 18] -= 0.7 * X[:, 17]
    monitor = drift.FeatureMonitor(drift.Step(EVERY), relations=True)
    monitor.update_many(X)
    apart = [pair for pair in monitor._relations.pairs if max(pair) > 16]
    assert len(monitor._relations.pairs) == 122 and len(apart) == 2 and (17, 18) in apart
