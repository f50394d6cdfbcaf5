import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from river_laser.evaluate import ABTest, ab_test
from tests.simulation import experiments
from tests.simulation.experiments import EFFECT, LEVEL


def fed(arms, values, units=None, baseline=0):
    test = ABTest(baseline)
    test.update_many(arms, values, units)
    return test


@given(
    st.lists(st.tuples(st.sampled_from("abc"), st.integers(-99, 99)), min_size=1),
    st.integers(1, 99),
)
def test_the_summary_has_each_arms_count_and_mean(rows, times):
    arms, values = map(np.array, zip(*rows * times, strict=True))
    summary = fed(arms, values, baseline=None).summary()
    assert next(iter(summary)) == arms[0] and set(summary) == set(arms)
    for arm, row in summary.items():
        assert (row.n, row.mean) == pytest.approx(((arms == arm).sum(), values[arms == arm].mean()))
        if arm != arms[0]:
            assert row.difference == pytest.approx(row.mean - summary[arms[0]].mean, abs=1e-9)


@pytest.mark.parametrize(("offset", "unit"), [(0, 1), (1e9, 1), (0, 1e-100), (0, 1e100)])
def test_on_independent_rows_it_is_welchs_interval(offset, unit, rng):
    arms = 1 * (rng.random(20_000) < 0.2)
    values = rng.normal(size=20_000) * (1 + 2 * arms)
    welch = stats.ttest_ind(values[arms == 1], values[arms == 0], equal_var=False)
    low, high = welch.confidence_interval(0.9)
    found = fed(arms, offset + unit * values).interval(1, 0.9)
    assert [found.lower / unit, found.upper / unit] == pytest.approx([low, high], abs=0.01)


def test_with_units_it_has_the_clustered_error(rng):
    arms, values, units = experiments.repeated_users(rng, 5000)
    means, counts = np.bincount(arms, values) / np.bincount(arms), np.bincount(arms)
    error = np.linalg.norm(np.bincount(units, (values - means[arms]) / counts[arms]))
    assert fed(arms, values, units).interval(1).width == pytest.approx(3.92 * error, rel=0.02)


DESIGNS = ["shared_swings", "alternating", "switchback", "random_turns", "repeated_users"]


@pytest.mark.parametrize("design", [*DESIGNS, "before_and_after"])
def test_it_covers_and_is_no_wider_than_need_be(design, rng):
    tests = [fed(*getattr(experiments, design)(rng, 4000)) for _ in range(200)]
    assert np.mean([EFFECT in test.interval(1) for test in tests]) > 0.9
    assert np.mean([EFFECT / LEVEL in test.interval(1, relative=True) for test in tests]) > 0.9
    needed = 3.92 * np.std([test.difference(1) for test in tests])
    assert np.mean([test.interval(1).width for test in tests]) < 1.25 * needed
    assert np.mean([test.reliable for test in tests]) > 0.9


def test_a_relative_difference_has_the_sign_of_the_absolute_one(rng):
    arms, values, _ = experiments.shared_swings(rng, 4000)
    test, level = fed(arms, values - 40), values[arms == 0].mean() - 40
    assert test.difference(1, relative=True) == pytest.approx(test.difference(1) / -level)
    assert test.difference(1, relative=True) in test.interval(1, relative=True)
    assert fed(arms, values - values[arms == 0].mean()).interval(1, relative=True).width == np.inf


@pytest.mark.parametrize("design", ["shared_swings", "before_and_after"])
def test_a_watched_test_of_equal_arms_seldom_declares_a_winner_and_a_real_one_does(design, rng):
    def declares(effect):
        arms, values, _ = getattr(experiments, design)(rng, 2000)
        values, test = values + (effect - EFFECT) * arms, ABTest(0)
        for rows in np.split(np.arange(2000), 50):
            test.update_many(arms[rows], values[rows])
            if len(test.arms) > 1 and 0 not in test.interval(1, anytime=True):
                return True
        return False

    assert sum(declares(0) for _ in range(40)) <= 2 and all(declares(1) for _ in range(5))


@pytest.mark.parametrize("design", DESIGNS)
def test_merged_parts_read_as_one_pass(design, rng):
    arms, values, units = getattr(experiments, design)(rng, 12_000)
    cuts = np.split(np.arange(12_000), [1, 4111, 4111, 9000])
    parts = [fed(arms[rows], values[rows], None if units is None else units[rows]) for rows in cuts]
    before, merged, whole = pickle.dumps(parts), sum(parts), fed(arms, values, units)
    assert merged.n == 12_000 and pickle.dumps(parts) == before
    assert merged.difference(1) == pytest.approx(whole.difference(1))
    tolerance = 0.2 if units is None else 1e-9
    assert merged.interval(1).width == pytest.approx(whole.interval(1).width, rel=tolerance)


@pytest.mark.parametrize(
    ("caveat", "change"),
    [
        ("fewer than two arms", lambda a, v, u: (0 * a, v, None)),
        ("fewer than 100 values", lambda a, v, u: (a[:150], v[:150], None)),
        ("handful of units", lambda a, v, u: (a, v, u % 10)),
        ("have not varied", lambda a, v, u: (a, v * a, None)),
        ("handful of values", lambda a, v, u: (a, np.arange(len(a)) % 400 == 0, None)),
        ("dependen", lambda a, v, u: (np.sort(a), (v - v.mean()).cumsum(), None)),
        ("the baseline has no rows", lambda a, v, u: (a + 1, v, None)),
    ],
)
def test_what_withdraws_reliable(caveat, change, rng):
    test = fed(*change(*experiments.repeated_users(rng, 2000)))
    assert caveat in test.caveat and not test.reliable


def test_mistakes_are_named_and_change_nothing(rng, monkeypatch):
    test, plain = fed(*experiments.repeated_users(rng, 500)), fed([0, 1], [1, 2])
    monkeypatch.setattr(ab_test, "MAX_UNITS", 600)
    before = pickle.dumps([test, plain])
    for error, words, call in [
        (KeyError, "no row has had the arm 'B'", lambda: test.interval("B")),
        (ValueError, "is the baseline", lambda: test.interval(0)),
        (ValueError, "need units too", lambda: test.update_many([0], [1])),
        (ValueError, "need units too", lambda: test + plain),
        (ValueError, "had no units", lambda: plain.update(0, 1, "ann")),
        (ValueError, "arms has 1 values, expected 2", lambda: plain.update_many([0], [1, 2])),
        (ValueError, "arm 100 is beyond", lambda: plain.update_many(range(200), range(200))),
        (ValueError, "600 units", lambda: test.update_many([0] * 999, range(999), range(999))),
        (TypeError, r"arms\[1\] must be a name", lambda: plain.update_many([0, []], [1, 2])),
    ]:
        with pytest.raises(error, match=words):
            call()
    assert pickle.dumps([test, plain]) == before and plain.interval(2).width == np.inf


def test_missing_arms_and_units_are_skipped():
    test = fed(["a", None, "b", np.nan, "b"], range(5), [1, 2, None, 4, 5], "a")
    test.update("a", 9)
    assert (test.n, test.n_missing, test.difference("b")) == (2, 4, 4)


def test_the_summary_as_a_table(rng):
    pandas = pytest.importorskip("pandas")
    arms = pandas.Series(rng.choice(["<b>", "old"], 1000), dtype="category")
    summary = fed(arms, 1 + rng.random(1000), baseline="old").summary(relative=True)
    assert "&lt;b&gt;" in summary._repr_html_() and "%" in repr(summary)
    assert summary.to_frame().loc["<b>", "upper"] == summary["<b>"].interval.upper


@pytest.mark.parametrize(
    ("n", "n_units", "n_spikes", "words"),
    [
        (99, None, 0, "fewer than 100"),
        (100, None, 0, "None"),
        (380, 19, 0, "handful of units"),
        (420, 21, 0, "None"),
        (400, None, 4, "handful of values"),
        (400, None, 6, "None"),
    ],
)
def test_each_caveat_begins_at_its_stated_count(n, n_units, n_spikes, words, rng):
    arms, values = np.tile([0, 1], n), rng.normal(size=2 * n)
    values[1 : 100 * n_spikes : 100] = 1e4
    units = n_units and np.arange(2 * n) % (2 * n_units)
    assert words in str(fed(arms, values, units).summary()[1].caveat)


@pytest.mark.parametrize("turn", [1, 5])
def test_rounds_of_turns_are_clusters_whose_correlation_raises_the_error(turn, rng):
    """A round runs from the middle of one of the first arm's turns to the middle of the next."""
    rows = np.arange(600 * turn)
    arms, rounds = rows // turn % 2, np.maximum((rows + (3 * turn) // 2) // (2 * turn), 1)
    values = (
        rng.normal(size=len(rows))
        + arms * np.convolve(rng.normal(size=302), [2, 1], "valid")[rounds]
    )
    means, n = np.bincount(arms, values) / (300 * turn), 300 * turn
    parts = np.bincount(rounds, (2 * arms - 1) * (values - means[arms])) / np.sqrt(n * (n - 1))
    count = min(n**2 / np.sum(np.bincount(rounds, arms == arm) ** 2) for arm in (0, 1))
    error = np.sqrt((parts @ parts + parts[1:] @ parts[:-1]) * count / (count - 1))
    found = fed(arms, values).interval(1)
    expected = stats.t.interval(0.95, count - 1, means[1] - means[0], error)
    assert (found.lower, found.upper) == pytest.approx(expected)
