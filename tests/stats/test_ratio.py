import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats as scipy_stats

from river_laser import merging, stats
from tests.simulation import experiments


def fed(x, y):
    ratio = stats.Ratio()
    ratio.update_many(x, y)
    return ratio


@given(st.lists(st.tuples(st.integers(-99, 99), st.integers(-9, 9))), st.integers(1, 300))
def test_it_is_the_ratio_of_the_sums(pairs, times):
    x, y = np.reshape(pairs * times, (-1, 2)).T
    assert fed(x, y).get() == (x.sum() / y.sum() if y.sum() else None)


@pytest.mark.parametrize("sign", [1, -1])
def test_on_independent_rows_it_is_fiellers_interval(sign, rng):
    y = sign * (0.02 + rng.normal(size=100_000))
    x = 0.05 + 0.8 * y + 0.3 * rng.normal(size=100_000)
    (xx, xy), (_, yy) = np.cov(x, y) * scipy_stats.norm.ppf(0.975) ** 2 / len(x)
    ends = np.roots([y.mean() ** 2 - yy, 2 * (xy - x.mean() * y.mean()), x.mean() ** 2 - xx])
    found = fed(x, y)
    reaches = np.array([found.interval().lower, found.interval().upper]) - found.get()
    assert reaches == pytest.approx(np.sort(ends) - found.get(), rel=0.15)
    assert max(abs(reaches)) > 1.5 * min(abs(reaches))


def test_it_covers_under_dependence_and_is_no_wider_than_need_be(rng):
    runs = [fed(*experiments.revenue_and_clicks(rng, 5000)) for _ in range(300)]
    assert np.mean([2 in run.interval() for run in runs]) == pytest.approx(0.95, abs=0.03)
    needed = 3.92 * np.std([run.get() for run in runs])
    assert np.mean([run.interval().width for run in runs]) < 1.2 * needed
    assert all(run.interval(anytime=True).width > run.interval().width for run in runs)


def test_a_denominator_that_may_be_zero_gives_no_bounds(rng):
    found = fed(*experiments.faint_denominator(rng, 3000, errors=0))
    assert found.interval(0.999).width == np.inf
    assert "cannot be told from zero" in repr(fed(np.ones(300), np.zeros(300)))
    runs = (fed(*experiments.faint_denominator(rng, 1000)) for _ in range(300))
    assert np.mean([2 in run.interval() for run in runs]) > 0.93


@pytest.mark.parametrize("count", [2, 1000])
def test_merged_parts_read_as_one_pass(count, rng):
    x, y = experiments.revenue_and_clicks(rng, 50_000)
    parts = list(map(fed, np.split(x, count), np.split(y, count)))
    whole, merged = fed(x, y), merging.pool(parts)
    assert (merged.n, parts[0].n) == (50_000, 50_000 // count)
    assert merged.get() == pytest.approx(whole.get())
    assert merged.interval().width == pytest.approx(whole.interval().width, rel=0.1)


def test_under_dask(rng):
    array = pytest.importorskip("dask.array")
    from river_laser import distributed

    x, y = experiments.revenue_and_clicks(rng, 3000)
    found = distributed.fit(stats.Ratio(), array.from_array(np.c_[x, y], chunks=1000))
    assert found.get() == pytest.approx(x.sum() / y.sum())
