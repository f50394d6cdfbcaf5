"""Where a feature is rare or very persistent, an interval covers or is not called reliable."""

import numpy as np
import pytest
from scipy import stats

from river_laser.linear_model import LeastSquaresRegressor
from river_laser.linear_model._support import FeatureMoments
from tests.simulation.processes import ar1
from tests.simulation.rare_features import HARD, MODELS, ORDINARY, trial

pytestmark = pytest.mark.filterwarnings("ignore:a batch contradicts")
HOPELESS = ["an early campaign of 100 rows", "a flag on 1 row in 300", "a random walk on another"]


@pytest.mark.parametrize("name", MODELS)
def test_only_ordinary_regressions_are_reliable(name, rng):
    assert np.mean([trial(name, *HARD[case](rng))[0] for case in HOPELESS * 4]) < 0.2
    assert all(trial(name, *design(rng))[0] for design in ORDINARY.values())


@pytest.mark.parametrize(
    "case", ["a launch in the last 50 rows", "a launch in the last 50 independent rows"]
)
def test_least_squares_covers_a_late_launch(case, rng):
    def covers(x, y):
        model = LeastSquaresRegressor()
        model.learn_many(x[:, None], y)
        return 0 in model.interval(0)

    assert np.mean([covers(*HARD[case](rng)) for _ in range(200)]) > 0.91


def test_the_caveat_names_the_feature(rng):
    model = LeastSquaresRegressor()
    for i, y in enumerate(rng.normal(size=500)):
        model.learn_one({"price": i % 3} | ({"strike": 1} if i % 100 == 99 else {}), y)
    assert "'strike' is too rare" in model.caveat


def test_the_moments_follow_their_definitions(rng):
    X = np.c_[
        1e9 + ar1(rng, 5000, 0.9), rng.random(5000) < 0.01, np.arange(5000) > 4000, np.zeros(5000)
    ]
    rows, times = FeatureMoments().after(X[:700, :2]).after(X[700:]).rows_and_times(5000)
    assert rows[:3] == pytest.approx(5000 / stats.kurtosis(X[:, :3], fisher=False), rel=1e-4)
    assert times[:2] == pytest.approx([19, 1], rel=0.2) and rows[3] == np.inf
