"""Our wrappers around river's own models, and inside its pipelines."""

import copy
import datetime
import pickle
import signal
import threading
import warnings

import numpy as np
import pytest
from river import (
    anomaly,
    compose,
    feature_extraction,
    linear_model,
    metrics,
    neighbors,
    preprocessing,
    stats,
    tree,
    utils,
)

import river_laser as rl

Alerts, Band, Scaler = rl.anomaly.AlertFilter, rl.conf.AdaptiveBand, preprocessing.StandardScaler
START, MINUTE = datetime.datetime(2025, 1, 1), datetime.timedelta(minutes=1)
REGRESSORS = {
    "SGD": linear_model.LinearRegression,
    "scaled SGD": lambda: Scaler() | linear_model.LinearRegression(),
    "Bayesian": linear_model.BayesianLinearRegression,
    "tree": tree.HoeffdingTreeRegressor,
    "neighbours": lambda: neighbors.KNNRegressor(engine=neighbors.LazySearch(30)),
    "nested": lambda: compose.Pipeline(compose.Select("x"), Scaler() | linear_model.PARegressor()),
    "scaled quantiles": lambda: Scaler() | rl.linear_model.MultiQuantileRegressor(),
}
DETECTORS = {
    "trees": lambda: preprocessing.MinMaxScaler() | anomaly.HalfSpaceTrees(3, 4, 50, seed=0),
    "SVM": lambda: Scaler() | anomaly.OneClassSVM(),
    "scaled shifts": lambda: Scaler() | rl.anomaly.ShiftScorer(),
    "Gaussian": anomaly.GaussianScorer,
    "predictive": lambda: anomaly.PredictiveAnomalyDetection(REGRESSORS["scaled SGD"]()),
}


def rows_of(rng, n=250):
    return [({"x": x, "z": z}, 2 * x + e) for x, z, e in rng.normal(size=(n, 3)).tolist()]


@pytest.mark.parametrize("missing", [None, np.nan, np.float32("nan")], ids=repr)
@pytest.mark.parametrize("build", REGRESSORS.values(), ids=REGRESSORS)
def test_a_band_trains_its_model_as_river_would_less_the_gaps(build, missing, rng):
    band, alone = Band(build()), build()
    for i, (x, y) in enumerate(rows_of(rng)):
        x |= {"x": missing} if i % 50 == 7 else {}
        assert np.isfinite(band.predict_one(x, with_interval=True).width)
        band.learn_one(x, y)
        if i % 50 != 7:
            alone.learn_one(x, y)
        if i % 40 == 0:
            band = pickle.loads(pickle.dumps(band))
    assert (band.n, band.n_missing) == (245, 5)
    assert band.predict_one(x) == alone.predict_one(x)


@pytest.mark.parametrize("build", DETECTORS.values(), ids=DETECTORS)
def test_a_filter_trains_its_detector_as_river_would_less_the_gaps(build, rng):
    guard, alone = Alerts(build(), threshold=1e9), build()
    supervised = alone._supervised
    for i, (x, y) in enumerate(rows_of(rng)):
        guard.learn_one(x | {"x": np.nan} if i == 70 else x, y)
        row = ({"z": x["z"]} if i == 70 else x, y)[: 1 + supervised]
        alone.score_one(*row)
        alone.learn_one(*row)
    assert (guard.n, guard.n_missing) == (249, 1)
    assert guard.score_one(x, y) == alone.score_one(*row)


def test_an_imputer_gets_the_missing_values(rng):
    imputer = preprocessing.StatImputer(("x", stats.Mean()))
    band = Band(compose.Select("x") | imputer | REGRESSORS["scaled SGD"]())
    for i, (x, y) in enumerate(rows_of(rng)):
        band.learn_one({"x": np.nan if i % 9 == 8 else x["x"], "z": None}, y)
    assert band.n == 250 and band.predict_one({"x": 1}) == pytest.approx(2, abs=0.4)


def test_an_infinity_is_refused_and_a_long_gap_is_warned_of():
    band = Band(REGRESSORS["scaled SGD"]())
    with pytest.raises(ValueError, match="'x' must be finite"):
        band.learn_one({"x": np.inf}, 1)
    with pytest.warns(UserWarning, match="feature 'x'"):
        for _ in range(100):
            band.learn_one({"x": None}, 1)


@pytest.mark.parametrize("twin", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
def test_a_restored_pipeline_keeps_the_next_flagged_row_out(twin, rng):
    model = Alerts() | linear_model.LinearRegression()
    for value in rng.normal(size=1500).tolist():
        model.learn_one({"x": value}, 2 * value)
    model = twin(model)
    model.learn_one({"x": 1e6}, 0.0)
    assert model.predict_one({"x": 1}) == pytest.approx(2)


def recent_mean():
    return feature_extraction.Agg("v", "k", utils.TimeRolling(stats.Mean, 10 * MINUTE))


def test_keywords_reach_the_step_that_declares_them_and_no_other(rng):
    guard = Alerts(recent_mean() | rl.anomaly.ShiftScorer())
    model = Alerts(compose.Select("v") | rl.anomaly.ShiftScorer()) | recent_mean() | Band()
    alone = rl.linear_model.QuantileRegressor()
    band = Band(alone.clone())
    for i, value in enumerate(rng.normal(size=90).tolist()):
        x, extra = {"k": "a", "v": value}, {"t": START + i * MINUTE, "w": 1.0 + i}
        guard.learn_one(x, **extra)
        model.learn_one(x, value, band=model.predict_one(x, with_interval=True, **extra), **extra)
        band.learn_one({}, value, **extra)
        alone.learn_one({}, value, extra["w"])
    assert guard.n == model[-1].n == 90 and band.predict_one({}) == alone.predict_one({})


def test_a_batch_hands_on_text_and_times(rng):
    pd = pytest.importorskip("pandas")
    X = pd.DataFrame({"k": ["a", "b"] * 60, "v": rng.normal(size=120)})
    X.loc[50, "v"], times = np.nan, [START + i * MINUTE for i in range(120)]
    batched, singly = (Alerts(recent_mean() | rl.anomaly.ShiftScorer()) for _ in range(2))
    batched.learn_many(X, t=times)
    for x, t in zip(X.to_dict("records"), times, strict=True):
        singly.learn_one(x, t=t)
    assert (batched.n, batched.n_missing) == (119, 1)
    assert batched.score_one(x) == singly.score_one(x) > 0


def test_a_row_is_learnt_once_under_learn_during_predict(rng):
    band, guard = Band(REGRESSORS["scaled SGD"]()), Alerts(DETECTORS["SVM"]())
    with compose.learn_during_predict():
        for x, y in rows_of(rng):
            band.predict_one(x, with_interval=True)
            band.learn_one(x, y)
            guard.score_one(x)
            guard.learn_one(x)
    assert band.model[0].counts["x"] == guard.anomaly_detector[0].counts["x"] == 250


def test_a_supervised_detector_needs_its_target():
    with pytest.raises(TypeError, match="needs y"):
        Alerts(anomaly.GaussianScorer()).learn_one({"v": 1.0})


def test_a_feature_monitor_passes_rows_on(rng):
    model, alone = rl.drift.FeatureMonitor() | REGRESSORS["SGD"](), REGRESSORS["SGD"]()
    for i, (x, y) in enumerate(rows_of(rng)):
        for learner in (model, alone):
            learner.learn_one(x | {"z": x["z"] + 5 * (i >= 200)}, y)
    assert model[0].change_points == {"z": 200} and model[1].weights == alone.weights


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_series_is_a_batch_of_one_column(library, rng):
    module, x = pytest.importorskip(library), np.r_[rng.normal(size=1500), 30]
    series = module.DataFrame({"v": x})["v"]
    guard, model = Alerts(), rl.linear_model.QuantileRegressor()
    assert 1500 in guard.learn_many(series) and guard.incidents[-1].cause.feature == "v"
    model.learn_many(series, 2 * x)
    assert np.asarray(model.predict_many(series)) == pytest.approx(2 * x)
    for nameless in (module.Series(x), x[:, None]):
        with pytest.raises(ValueError, match="pass a data frame"):
            guard.learn_many(nameless)


def test_a_pandas_row_is_not_taken_for_a_column_nor_a_metric_for_a_list():
    pd = pytest.importorskip("pandas")
    with pytest.raises(ValueError, match="a row or a column"):
        Alerts().learn_many(pd.DataFrame({"a": [1], "b": [2]}).iloc[0])
    metric = rl.metrics.WithInterval(metrics.MAE())
    assert pd.Series(metric, index=["a"])["a"] is metric


def test_ctrl_c_stops_a_batch_at_the_next_row_with_the_detector_attached(rng):
    class Interrupted(rl.anomaly.ShiftScorer):
        def learn_one(self, x):
            super().learn_one(x)
            if self.n == 50:
                signal.raise_signal(signal.SIGINT)

    guard, handler = Alerts(scorer := Interrupted()), signal.getsignal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt):
        guard.learn_many(rng.normal(size=(90, 1)))
    assert guard.anomaly_detector is scorer and guard.n == scorer.n == 50
    assert signal.getsignal(signal.SIGINT) is handler


def test_ctrl_c_is_heard_inside_a_compiled_batch(rng):
    detector, x = rl.drift.Step(50), rng.normal(size=30_000_000)

    def interrupt():
        while not detector.n:
            pass
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        detector.update_many(x)
    assert 0 < detector.n < len(x)


@pytest.mark.parametrize(
    ("build", "name"),
    [
        (lambda: rl.linear_model.QuantileRegressor(batch_size=100), "batch_size"),
        (lambda: rl.linear_model.MultiQuantileRegressor(method="paper", max_rows=9), "max_rows"),
        (lambda: rl.anomaly.QuantileBandScorer(batch_size=100), "batch_size"),
        (lambda: Alerts(false_alert_every=100, threshold=0.9), "false_alert_every"),
        (lambda: Alerts(protect_anomaly_detector=False, patience=5), "patience"),
        (lambda: rl.convergence.HalfWidthTest(min_ess=100, relative=True), "relative"),
    ],
)
def test_an_idle_argument_says_so(build, name):
    with pytest.warns(UserWarning, match=f"{name} has no effect"):
        estimator = build()
    with warnings.catch_warnings(action="error"):
        type(estimator)(*[1] * (name == "relative"))
