import pickle

import numpy as np
import pytest

from river_laser import drift
from tests.simulation.drift_trials import reversed_relation
from tests.simulation.processes import ar1

PLATFORMS = ["web", "ios", "android", "tv"]


def platform(rng, shares):
    return PLATFORMS[int(np.searchsorted(np.cumsum(shares) / sum(shares), rng.random()))]


# What a row holds before and after the change, the feature to name, and the cause.
CHANGES = {
    "new": (lambda r, late: {"p": platform(r, [1, 1, 1, late])}, "p", "categories"),
    "vanished": (lambda r, late: {"p": platform(r, [1, 1, 1, 1 - late])}, "p", "categories"),
    "shifted": (lambda r, late: {"p": platform(r, [1 + 3 * late, 1, 1, 1])}, "p", "categories"),
    "boolean": (lambda r, late: {"b": r.random() < 0.2 + 0.4 * late}, "b", "categories"),
    "one-hot": (lambda r, late: {platform(r, [3, 3, 3, 2 * late]): 1}, "tv", "categories"),
    "empty": (
        lambda r, late: {"a": None if r.random() < 0.01 + 0.4 * late else r.normal()},
        "a",
        "missing",
    ),
    "absent": (lambda r, late: {} if late else {"a": r.normal()}, "a", "missing"),
    "frozen": (lambda r, late: {"a": r.normal() * (1 - late)}, "a", "frozen"),
    "mean": (lambda r, late: {"a": r.normal() + 2 * late}, "a", "mean"),
}


def alarms_of(monitor, rows):
    return [
        (i, name) for i, x in enumerate(rows) for name in (monitor.update(x), monitor.drifted)[1]
    ]


@pytest.mark.parametrize(("make", "name", "cause"), CHANGES.values(), ids=CHANGES)
def test_a_change_is_named_once_with_its_cause(make, name, cause, rng):
    rows = [make(rng, i >= 2000) | {"load": rng.normal()} for i in range(2400)]
    monitor = drift.FeatureMonitor(drift.Step(100_000))
    early = alarms_of(monitor, rows[:2005])
    monitor = pickle.loads(pickle.dumps(monitor))
    later = alarms_of(monitor, rows[2005:])
    assert [found for _, found in early + later] == [name]
    assert monitor.causes == {name: cause} and abs(monitor.change_points[name] - 2000) < 60


def test_sticky_categories_ids_and_gaps_share_one_budget(rng):
    n, level = 20_000, ar1(rng, 20_000, 0.95)
    rows = (
        {
            "weather": "abcd"[np.searchsorted([-1, 0, 1], level[i])],
            "user": f"user-{i}",
            "age": rng.normal() if rng.random() < 0.9 else None,
        }
        for i in range(n)
    )
    monitor = drift.FeatureMonitor(drift.Step(4000))
    assert len(alarms_of(monitor, rows)) <= n / 4000 / 0.7
    assert len(pickle.dumps(monitor)) < 2_000_000


def test_names_that_come_and_go_take_no_memory_and_no_share(rng):
    x = rng.normal(size=4000) + 0.5 * (np.arange(4000) >= 3000)
    rows = [{"load": value, f"id-{i}": 1} for i, value in enumerate(x.tolist())]
    monitor = drift.FeatureMonitor()
    assert alarms_of(monitor, rows) == [(i, "load") for i in drift.Step().update_many(x)]
    rows = [{"load": 0.0} | ({"pod": rng.normal()} if i < 500 else {}) for i in range(1600)]
    alarms_of(monitor := drift.FeatureMonitor(), rows)
    assert list(monitor._features) == ["load"]


@pytest.mark.parametrize("width", [2, 30])
def test_a_correlation_that_changes_sign(width, rng):
    assert (
        np.mean([reversed_relation(width, rng) <= 150 for _ in range(10 if width < 9 else 3)])
        >= 0.9
    )


def test_a_frame_with_text_gives_what_its_rows_do(rng):
    pd = pytest.importorskip("pandas")
    rows = [CHANGES["new"][0](rng, i >= 900) | {"n": i % 3} for i in range(1200)]
    batched, singly = drift.FeatureMonitor(), drift.FeatureMonitor()
    found = [row for row, _ in alarms_of(singly, rows)]
    assert batched.update_many(pd.DataFrame(rows)) == found != []
    with pytest.raises(TypeError, match=r"'n'\[1\] must be a real number"):
        batched.update_many(pd.DataFrame({"n": [1, "two"]}))


@pytest.mark.parametrize(("count", "within"), [(2, 30), (20, 60), (300, 60), (3000, 700)])
def test_all_names_are_replaced(count, within, rng):
    names = rng.integers(count, size=2700) + count * (np.arange(2700) >= 2000)
    rows = [{"model": f"m{name}"} for name in names]
    found = [i for i, _ in alarms_of(drift.FeatureMonitor(drift.Step(100_000)), rows)]
    assert 2000 <= found[0] < 2000 + within and len(found) <= 2


@pytest.mark.parametrize("rows_a_name", [1, 5, 40])
def test_ids_and_sessions_are_no_drift(rows_a_name):
    rows = [{"id": f"s{i // rows_a_name}"} for i in range(6000)]
    assert sum(i > 60 * rows_a_name for i, _ in alarms_of(drift.FeatureMonitor(), rows)) <= 1


@pytest.mark.parametrize("rows_a_day", [24, 96])
def test_the_days_of_the_week_are_no_drift_after_a_few_weeks(rows_a_day):
    rows = [{"day": "MTWRFSU"[i // rows_a_day % 7]} for i in range(7 * rows_a_day * 16)]
    assert sum(i > 35 * rows_a_day for i, _ in alarms_of(drift.FeatureMonitor(), rows)) <= 1
