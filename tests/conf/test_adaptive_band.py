import pickle

import numpy as np
import pytest
from river import checks, compose, conf, datasets, dummy, preprocessing, stats, utils
from river import linear_model as river_linear_model

from river_laser import anomaly, evaluate, linear_model, metrics
from river_laser.conf import AdaptiveBand
from river_laser.evaluate.bands import issued_bands
from tests.simulation.processes import ar1


def drifting(rng, n=4000):
    """A relation that wanders, with noise that triples half-way."""
    x = rng.normal(size=n)
    y = 2 * x + 3 * ar1(rng, n, 0.995) + rng.normal(size=n) * (1 + 2 * (np.arange(n) > n / 2))
    return [({"x": a}, b) for a, b in zip(x.tolist(), y.tolist(), strict=True)]


def held(rows, model, **timing):
    pairs = list(issued_bands(rows, model, **timing))
    assert all(band.lower <= band.upper for _, band in pairs)
    return np.array([y in band for y, band in pairs])[500:]


MODELS = {
    "default": lambda: None,
    "pipeline of quantiles": lambda: compose.Select("x") | linear_model.MultiQuantileRegressor(),
    "SGD": lambda: preprocessing.StandardScaler() | river_linear_model.LinearRegression(),
    "mean": lambda: dummy.StatisticRegressor(stats.Mean()),
}


@pytest.mark.parametrize("regressor", MODELS.values(), ids=MODELS)
def test_it_holds_its_level_over_every_stretch(regressor, rng):
    inside = held(drifting(rng), AdaptiveBand(regressor()))
    assert inside.mean() == pytest.approx(0.9, abs=0.01)
    assert np.convolve(inside, np.ones(500) / 500, "valid").min() >= 0.85


@pytest.mark.parametrize("level", [0.5, 0.8, 0.99])
def test_other_levels_and_late_labels(level, rng):
    inside = held(drifting(rng), AdaptiveBand(level=level), delay=24)
    assert inside.mean() == pytest.approx(level, abs=0.02)


def test_it_costs_little_where_the_model_is_right(rng):
    x = rng.normal(size=6000)
    rows = [({"x": a}, b) for a, b in zip(x, x + rng.normal(size=6000), strict=True)]
    # The true band's score is 2 / (1 - level) times twice the normal density at its edge.
    assert evaluate.band_score(rows, AdaptiveBand()).interval_score.mean < 1.08 * 40 * 0.10314


@pytest.mark.parametrize("place", [0, 1, 1000])
def test_a_wild_target_does_no_lasting_harm(place, rng):
    rows = [({}, y) for y in rng.normal(size=2500).tolist()]
    rows[place] = {}, 3.4e38
    bands = [band for _, band in issued_bands(rows, AdaptiveBand())]
    assert max(band.width for band in bands[place + 200 :]) < 8


def test_a_plain_interval_serves_as_the_issued_band(rng):
    rows, first, second = drifting(rng, 300), AdaptiveBand(), AdaptiveBand()
    for x, y in rows:
        band = first.predict_one(x, with_interval=True)
        assert band == second.predict_one(x, with_interval=True)
        first.learn_one(x, y)
        second.learn_one(x, y, band=conf.Interval(band.lower, band.upper))


@pytest.mark.parametrize("regressor", [None, MODELS["SGD"]()])
def test_rivers_checks(regressor):
    checks.check_estimator(AdaptiveBand(regressor))


def test_band_score_follows_its_definition(capsys):
    rows = list(datasets.TrumpApproval().take(300))
    model = conf.RegressionJackknife(MODELS["SGD"](), 0.8)
    score = evaluate.band_score(rows, model.clone(), 0.8, print_every=200, progress=True)
    table = []
    for x, y in rows:
        band = model.predict_one(x, with_interval=True)
        model.learn_one(x, y)
        miss = max(band.lower - y, y - band.upper, 0)
        table.append([y in band, band.width, band.width + 10 * miss])
    found = [score.coverage.mean, score.width.mean, score.interval_score.mean]
    assert found == pytest.approx(np.mean(table, axis=0))
    printed = capsys.readouterr()
    assert [line[:5] for line in printed.out.splitlines()] == ["[200]", "[300]"]
    assert "300 of 300 rows" in printed.err
    with pytest.raises(TypeError, match="LinearRegression gives no band"):
        evaluate.band_score(rows, MODELS["SGD"]())


def test_pinball_is_scikit_learns_loss_and_rolls(rng):
    from sklearn.metrics import mean_pinball_loss

    y, guesses = rng.normal(size=(2, 200))
    whole, rolling = metrics.Pinball(0.8), utils.Rolling(metrics.Pinball, 50, quantile=0.8)
    for pair in zip(y, guesses, strict=True):
        whole.update(*pair)
        rolling.update(*pair)
    assert whole.get() == pytest.approx(mean_pinball_loss(y, guesses, alpha=0.8))
    assert rolling.get() == pytest.approx(mean_pinball_loss(y[-50:], guesses[-50:], alpha=0.8))


def test_an_adaptive_scorer_flags_its_share_of_rows(rng):
    scorer, above = anomaly.QuantileBandScorer(0.02, 0.9, adaptive=True), []
    for x, y in drifting(rng):
        above.append(scorer.score_one(x, y) > 0 and y > scorer.band_one(x).upper)
        scorer.learn_one(x, y)
    assert np.mean(above[500:]) == pytest.approx(0.1, abs=0.01)


def test_a_delay_does_what_passing_each_band_back_does(rng):
    """Other questions and a pickle come between a band and its label."""
    x = rng.normal(size=1500)
    y, found = 2 * x + 2 * ar1(rng, 1500, 0.9), []
    for delay in (0, 24):
        model, bands = AdaptiveBand(MODELS["SGD"](), delay=delay), []
        for i in range(1500):
            bands.append(model.predict_one({"x": x[i]}, with_interval=True))
            model.predict_one({"x": 9}, with_interval=True)
            model = pickle.loads(pickle.dumps(model)) if i == 700 else model
            if i >= 24:
                model.learn_one({"x": x[i - 24]}, y[i - 24], None if delay else bands[i - 24])
        found.append([(band.lower, band.upper) for band in bands[500:]])
    assert len(model._issued) <= 200
    assert np.abs(np.subtract(*found)).mean() < 0.1
