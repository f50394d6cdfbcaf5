"""Named features: frames of every kind, arrays beside names, and long gaps."""

import decimal
import warnings

import numpy as np
import pytest
from river import compose, feature_extraction, metrics, preprocessing
from river import linear_model as river_linear_model
from river import stats as river_stats

from river_laser import anomaly, covariance, evaluate, linear_model, stats
from river_laser.metrics import WithInterval
from tests.simulation.feeding import fed

X = np.random.default_rng(0).normal(size=(300, 2))
Y = X @ [3, -1]


def test_arrays_and_names_do_not_mix():
    frame = pytest.importorskip("pandas").DataFrame(X, columns=["a", "b"])
    for first, second in ((X, frame), (frame, X)):
        model, scorer = linear_model.QuantileRegressor(), anomaly.ShiftScorer()
        model.learn_many(first, Y)
        scorer.learn_many(first)
        matrix = fed(covariance.LongRunCovariance(), first)
        for call in (model.predict_many, scorer.learn_many, matrix.update_many):
            with pytest.raises(ValueError, match=r"named 0, 1, \.\.\."):
                call(second)
        with pytest.raises(ValueError, match="array"):
            model.learn_many(second, Y)
        assert model.n == scorer.n == matrix.n == 300


def test_named_rows_do_not_follow_an_array():
    model = linear_model.QuantileRegressor()
    model.learn_many(X, Y)
    for call in (model.predict_one, lambda x: model.learn_one(x, 1)):
        with pytest.raises(ValueError, match="came from an array"):
            call({"a": 1.0})


def test_no_weights_means_equal_weights():
    model, mae = linear_model.QuantileRegressor(), WithInterval(metrics.MAE())
    model.learn_many(X, Y, w=None)
    model.learn_one({0: 0.0}, 0.0, w=None)
    mae.update(1, 3, w=None)
    assert (model.n, mae.get()) == (301, 2)


def test_arrow_nulls_and_record_batches():
    pa, pd = pytest.importorskip("pyarrow"), pytest.importorskip("pandas")
    coded = pa.array([1.0, None, None, 3.0]).dictionary_encode()
    for column in (
        coded,
        pa.chunked_array([coded]),
        pd.Series(pd.arrays.ArrowExtensionArray(coded)),
    ):
        sem = fed(stats.SEM(), column)
        assert (sem.n, sem.n_missing, sem.mean) == (2, 2, 2)
    batch, model = pa.record_batch({"a": X[:, 0], "b": X[:, 1]}), linear_model.QuantileRegressor()
    model.learn_many(batch, Y)
    np.testing.assert_allclose(model.predict_many(batch), Y, atol=1e-6)


def test_lazy_frames_are_told_what_to_do():
    pl, dd = pytest.importorskip("polars"), pytest.importorskip("dask.dataframe")
    with pytest.raises(TypeError, match=r"\.collect\(\)"):
        covariance.LongRunCovariance().update_many(pl.LazyFrame({"a": Y}))
    with pytest.raises(TypeError, match=r"\.compute\(\)"):
        covariance.LongRunCovariance().update_many(dd.from_dict({"a": Y}, 2))


@pytest.mark.parametrize("kind", [np.float16, np.float32, np.longdouble, decimal.Decimal])
def test_a_nan_label_of_any_type_is_missing(kind):
    accuracy = WithInterval(metrics.Accuracy())
    for labels in ((1, 1), (kind("nan"), 1), (1, kind("nan"))):
        accuracy.update(*labels)
    assert (accuracy.get(), accuracy.n_missing) == (1, 2)


def test_a_weight_for_no_feature_is_refused():
    matrix = fed(covariance.LongRunCovariance(weights={0: 1, "Flow": 1}), X)
    with pytest.raises(ValueError, match="'Flow', which no row has had"):
        matrix.to_numpy()


def test_compared_models_may_share_only_steps_that_do_not_learn():
    rows, model = [({"k": 1}, 1.0)] * 3, river_linear_model.LinearRegression
    learning, select = feature_extraction.TargetAgg("k", river_stats.Mean()), compose.Select("k")
    with pytest.raises(ValueError, match="share one TargetAgg"):
        evaluate.compare(rows, select | learning | model(), learning | model(), metrics.MAE())
    assert evaluate.compare(rows, select | model(), select | model(), metrics.MAE()).n == 3


@pytest.mark.parametrize("build", [linear_model.MultiQuantileRegressor, anomaly.ShiftScorer])
def test_a_poisoned_scaler_gets_one_warning_that_names_the_feature(build):
    model = preprocessing.StandardScaler() | build()
    with warnings.catch_warnings(record=True, action="always") as caught:
        for i, (a, b) in enumerate(X):
            model.learn_one({"a": a, "b": np.nan if i == 5 else b}, a)
    assert ["feature 'b'" in str(warning.message) for warning in caught] == [True]


def test_only_an_unbroken_gap_warns_in_batches():
    model, gappy = linear_model.QuantileRegressor(), X.copy()
    gappy[::2, 1] = gappy[-60:, 1] = np.nan
    with warnings.catch_warnings(action="error"):
        model.learn_many(gappy, Y)
    with pytest.warns(UserWarning, match="120 rows in a row.*feature 1"):
        model.learn_many(gappy[-60:], Y[-60:])
