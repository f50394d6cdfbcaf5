import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from river_laser import stats
from river_laser.monitor import Monitor
from tests.monitor.helpers import Recorder, fed

PAIRS = st.lists(st.tuples(st.integers(0, 600), st.integers(0, 99)), min_size=1, max_size=40)


@given(PAIRS, st.sampled_from([("median", 50), ("p95", 95), ("p99.9", 99.9), ("p5", 5)]))
def test_percentiles_are_numpys(pairs, how):
    times, values = np.array(sorted(pairs)).T
    expected = [np.percentile(values[times // 60 == k], how[1]) for k in np.unique(times // 60)]
    found = fed(Recorder(), times, values, every="1min", how=how[0])[None].get()
    assert found == pytest.approx(expected)


def test_a_crowded_slot_has_a_close_percentile_in_bounded_memory(rng):
    values = rng.lognormal(size=300_000)
    monitor = Monitor(Recorder(), time="t", every="1h", how="p95")
    monitor.update_many({"t": np.linspace(0, 3599, len(values)), "x": values})
    saved = pickle.dumps(monitor)
    assert len(saved) < 150_000
    monitor = pickle.loads(saved)
    monitor.flush()
    assert np.mean(values <= monitor[None].get()[0]) == pytest.approx(0.95, abs=0.001)


@pytest.mark.parametrize("every", [None, "5min"])
def test_a_rate_passes_over_resets_and_lost_rows(every):
    times = np.delete(np.arange(0, 6000, 20), [30, 31, 99])
    counter = 3.0 * np.where(times > 2000, times - 2000, times + 777)
    found = fed(Recorder(), times, counter, every=every, how="rate")[None].get()
    assert found == pytest.approx([3] * (20 if every else len(times) - 1))


def test_rows_are_counted_unless_a_column_is_named():
    times, values = [0, 1, 2, 60], [1, None, 3, 4]
    counted = fed(Recorder(), times, values, every="1min", how="count")
    assert (counted.watched, counted[None].get()) == (["rows"], [3, 1])
    named = fed(Recorder(), times, values, every="1min", how="count", columns="x")
    assert (named.watched, named[None].get()) == (["x"], [2, 1])


@pytest.mark.parametrize(("first", "last", "n"), [(23, 97, 3), (0, 96, 4), (1, 95, 2)])
def test_totals_that_the_ends_cut_short_are_left_out(first, last, n):
    (mean,) = fed(stats.SEM(), np.arange(first, last) * 3600, every="1d", how="sum").means()
    assert (mean.n, mean.mean) == (n, 24)


@pytest.mark.parametrize("length", [6000, 6001, 6030])
def test_a_rare_key_has_empty_slots_to_the_end(length):
    rows = sorted(
        [(60 * k, "ok") for k in range(length)] + [(360 * k, "error") for k in range(100)]
    )
    monitor = Monitor(stats.SEM(), time="t", by="code", every="1h", how="count")
    monitor.update_many(dict(zip(("t", "code"), zip(*rows, strict=True), strict=True)))
    monitor.flush()
    assert [(m.key, m.n, m.mean) for m in monitor.means()] == [("error", 100, 1), ("ok", 100, 60)]


def test_a_statistic_gets_every_zero_of_a_long_gap():
    seconds = np.r_[:10, 500_000:500_010] + 1_743_000_000
    (mean,) = fed(stats.SEM(), seconds, every="1s", how="count", timezone="Europe/Paris").means()
    assert (mean.n, mean.mean) == (500_010, pytest.approx(20 / 500_010))


@pytest.mark.parametrize("how", ["p0", "p100", "mode", 95])
def test_an_unknown_way_to_combine_is_refused(how):
    with pytest.raises(ValueError, match="such as 'p95'"):
        Monitor(time="t", every="1h", how=how)


def test_all_spellings_of_a_missing_key_are_one_key():
    monitor = Monitor(stats.SEM(), time="t", by="k")
    keys = [None if t % 3 else float("nan") for t in range(900)]
    monitor.update_many({"t": np.arange(900), "k": keys, "x": np.ones(900)})
    assert [(mean.key, mean.n) for mean in monitor.means()] == [(None, 900)]
