import pytest
import river.stats
from river import feature_extraction, preprocessing

from river_laser import stats
from tests.simulation.feeding import fed

pytestmark = pytest.mark.parametrize("statistic", [stats.LongRunVar, stats.SEM, stats.ESS])


def test_agg_and_target_agg(rng, statistic):
    agg = feature_extraction.Agg(on="v", by="key", how=statistic())
    target_agg = feature_extraction.TargetAgg(by="key", how=statistic())
    name = statistic.__name__.lower()
    assert agg.transform_one({"key": 0}) == {f"v_{name}_by_key": 0}
    x = rng.normal(size=600)
    for i, value in enumerate(x):
        agg.learn_one({"key": i % 3, "v": value})
        target_agg.learn_one({"key": i % 3}, value)
    for key in range(3):
        expected = fed(statistic(), x[key::3]).get()
        assert agg.transform_one({"key": key}) == {f"v_{name}_by_key": expected}
        assert target_agg.transform_one({"key": key}) == {f"y_{name}_by_key": expected}


def test_stat_imputer(rng, statistic):
    imputer, x = preprocessing.StatImputer(("v", statistic())), rng.normal(size=100)
    for value in [*x, None]:
        imputer.learn_one({"v": value})
    assert imputer.transform_one({"v": None}) == {"v": fed(statistic(), x).get()}


def test_after_shift(rng, statistic):
    linked, x = river.stats.Shift(1) | statistic(), rng.normal(size=100)
    for value in x:
        linked.update(value)
    assert linked.get() == fed(statistic(), x[:-1]).get()
