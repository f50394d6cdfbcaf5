import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from river import feature_extraction

from river_laser import stats
from tests.simulation.feeding import fed
from tests.simulation.honest_trials import of_a_quantile, rank_error
from tests.simulation.processes import ar1

SHAPES = {
    "sorted": lambda x: np.sort(x),
    "a walk": np.cumsum,
    "ties": lambda x: np.round(3 * x),
    "mostly zero": lambda x: np.maximum(x - 1, 0),
    "heavy": lambda x: np.exp(8 * x),
}


@given(st.lists(st.floats(-1e308, 1e308), min_size=1), st.sampled_from([0.01, 0.3, 0.5, 0.99]))
def test_a_short_stream_is_exact(values, q):
    assert fed(stats.Quantile(q), values).get() == np.quantile(values, q, method="inverted_cdf")


@pytest.mark.parametrize("q", [0.01, 0.5, 0.99])
@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_the_rank_holds_in_any_order_and_after_merging(shape, q, rng):
    x = shape(rng.normal(size=300_000))
    whole = fed(stats.Quantile(q), x)
    for found in (whole, sum(fed(stats.Quantile(q), part) for part in np.split(x, 16))):
        assert found.n == len(x) and rank_error(x, found.get(), q) < 0.1
    assert max(len(pickle.dumps(whole)), whole._raw_memory_usage) < 100_000


@pytest.mark.parametrize(("q", "a", "n"), [(0.5, 0.9, 10_000), (0.99, 0.95, 2000), (0.99, 0, 5000)])
def test_it_covers_or_says_so(q, a, n, rng):
    reliable, wrong = np.mean([of_a_quantile(q, a, n, rng) for _ in range(300)], axis=0)
    assert wrong <= 0.08 and (reliable > 0.9 or n == 2000)


def test_in_an_aggregate_and_under_dask(rng):
    medians = feature_extraction.Agg("v", "k", stats.Quantile())
    for value in (1, 9, 2):
        medians.learn_one({"k": "a", "v": value})
    assert list(medians.transform_one({"k": "a"}).values()) == [2]
    pd, dd = pytest.importorskip("pandas"), pytest.importorskip("dask.dataframe")
    from river_laser import distributed

    frame = dd.from_pandas(pd.DataFrame({"k": np.arange(900) % 2, "v": np.arange(900.0)}), 3)
    assert distributed.fit(stats.Quantile(), frame["v"]).get() == 449
    assert distributed.fit(stats.Quantile(), frame, by="k")[0].get() == 448


@given(st.integers(0, 99), st.sampled_from([0.001, 0.3, 0.5, 0.99]), st.integers(1, 50))
def test_reading_as_it_goes_gives_the_exact_quantile_of_few_distinct_values(seed, q, levels):
    x, found = (
        np.random.default_rng(seed).normal(size=9000).cumsum() // (50 / levels),
        stats.Quantile(q),
    )
    for start, stop in itertools.pairwise([*range(30), *range(4090, 4110), 8999, 9000]):
        found.update_many(x[start:stop])
        assert found.get() == np.quantile(x[:stop], q, method="inverted_cdf")


def test_on_millions_of_values_the_interval_is_that_of_the_sample(rng):
    x = rng.random(3_000_000)
    found, needed = fed(stats.Quantile(), x), 1.96 / np.sqrt(len(x))
    assert found.interval().width == pytest.approx(needed, rel=0.15)
    assert found.get() == pytest.approx(np.median(x), abs=needed / 20)


def test_the_interval_takes_in_the_sketchs_error_where_that_is_coarse(rng):
    """The median lies among early values, which were pooled when it was far from them."""
    x = np.r_[rng.random(1_500_000), np.full(900_000, -1.0)]
    digest = fed(stats.Quantile(), x)._core
    missed = abs(np.mean(x <= digest.quantile()) - 0.5)
    assert missed <= digest.sketch_error() < 0.001


@pytest.mark.parametrize("count", [1000, 40])
def test_many_merged_parts_are_as_precise_as_one_pass(count, rng):
    x = ar1(rng, 200_000, 0.5)
    merged = sum(fed(stats.Quantile(0.95), part) for part in np.split(x, count))
    whole = fed(stats.Quantile(0.95), x)
    assert merged.interval().width == pytest.approx(whole.interval().width, rel=0.2)


def test_parts_that_disagree_widen_the_interval(rng):
    parts = [fed(stats.Quantile(), level + rng.normal(size=5000)) for level in rng.normal(size=20)]
    assert 0.5 < sum(parts).interval().width < 2


def test_a_quantile_at_a_value_that_never_varies_needs_no_caveat_once_there_are_200():
    found = [fed(stats.Quantile(), [7.0] * n).caveat for n in (199, 200)]
    assert found == ["there are fewer than 200 values", None]
