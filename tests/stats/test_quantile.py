import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from river import feature_extraction

from river_laser import stats
from tests.simulation.feeding import fed
from tests.simulation.honest_trials import of_a_quantile, rank_error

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
