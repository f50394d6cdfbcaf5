import array
import collections
import decimal
import fractions
import warnings

import numpy as np
import pytest

from river_laser import (
    anomaly,
    convergence,
    covariance,
    drift,
    evaluate,
    linear_model,
    stats,
    time_series,
)
from tests.simulation.feeding import fed

NUMBERS = [3, 0, 1, 7, 2, 2, 9, 4]


def read_only(values):
    result = np.array(values, dtype=float)
    result.flags.writeable = False
    return result


def summary(values):
    variance = fed(stats.LongRunVar(), values)
    return variance.raw, variance.n, variance.n_missing


@pytest.mark.parametrize(
    "kind", [int, np.float32, np.int8, np.uint64, np.array, decimal.Decimal, fractions.Fraction]
)
def test_any_real_scalar(kind):
    variance = stats.LongRunVar()
    for number in NUMBERS:
        variance.update(kind(number))
    assert variance.raw == summary(np.array(NUMBERS, dtype=float))[0]


@pytest.mark.parametrize(
    "container",
    [
        list,
        tuple,
        iter,
        read_only,
        collections.deque,
        lambda x: array.array("i", x),
        lambda x: np.array(x, dtype=np.float16),
        lambda x: np.array(x, dtype=">f8"),
        lambda x: np.array(x, dtype=np.longdouble),
        lambda x: np.array(x, dtype=object),
        lambda x: np.repeat(np.array(x, dtype=float), 2)[::2],
    ],
)
def test_any_container(container):
    assert summary(container(NUMBERS)) == summary(np.array(NUMBERS, dtype=float))


def test_booleans():
    assert summary([True, False, np.True_]) == summary(np.array([1, 0, 1], dtype=bool))


def test_masked_values_are_missing():
    assert summary(np.ma.array([1, 5, 2, 4], mask=[0, 1, 0, 0])) == summary([1, None, 2, 4])


@pytest.mark.parametrize("dtype", ["Int64", "Float64", "boolean", "object", "float32"])
def test_pandas_series(dtype):
    pd = pytest.importorskip("pandas")
    assert summary(pd.Series([1, None, 0, 1], dtype=dtype)) == summary([1, pd.NA, 0, 1])


@pytest.mark.parametrize("dtype", ["Int64", "Float32", "Boolean", "Decimal"])
def test_polars_series(dtype):
    pl = pytest.importorskip("polars")
    series = pl.Series([1, None, 0, 1]).cast(
        pl.Decimal(5, 1) if dtype == "Decimal" else getattr(pl, dtype)
    )
    assert summary(series) == summary([1, None, 0, 1])


@pytest.mark.parametrize(
    ("batch", "message"),
    [
        (3.0, "sequence of numbers, got float"),
        ("123", "sequence of numbers, got str"),
        ({1: 2}, "sequence of numbers, got dict"),
        (np.ones((3, 2)), r"one-dimensional, got shape \(3, 2\)"),
        ([[1, 2], [3, 4]], r"X\[0\] must be a real number"),
        ([1, 10**400], r"X\[1\] must be finite"),
        (np.array(["2026-01-01"], dtype="datetime64[D]"), r"X\[0\] must be a real number"),
    ],
)
def test_wrong_batches_are_refused(batch, message):
    with pytest.raises((TypeError, ValueError), match=message):
        stats.SEM().update_many(batch)


@pytest.mark.parametrize(
    "learn",
    [
        lambda x, y: linear_model.LeastSquaresRegressor().learn_many(x.to_frame(), y),
        lambda x, y: linear_model.LeastSquaresRegressor().learn_many(x, x, w=y),
        lambda x, y: linear_model.MultiQuantileRegressor().learn_many(x, y),
        lambda x, y: time_series.AdaptiveForecaster(2).learn_many(y, x),
        lambda x, y: stats.Ratio().update_many(x, y),
        lambda x, y: stats.LongRunCov().update_many(x, y),
        lambda x, y: evaluate.ABTest().update_many(x > 0.5, y),
    ],
)
def test_pandas_batches_in_different_orders_warn(learn, rng):
    pd = pytest.importorskip("pandas")
    x, y = pd.Series(rng.random(30), name="x"), pd.Series(rng.random(30))
    with pytest.warns(UserWarning, match="same labels in another order") as caught:
        learn(x.sort_values(), y)
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        learn(x, y)
        learn(x, y.set_axis(y.index + 1))


@pytest.mark.parametrize(
    ("X", "words"),
    [({"a": [1.0]}, "must be a data frame, a series or"), (np.zeros((1, 1, 1)), "two-dimensional")],
)
def test_what_is_no_table_is_refused(X, words):
    with pytest.raises((TypeError, ValueError), match=words):
        anomaly.NoveltyScorer().learn_many(X)


@pytest.mark.parametrize(
    ("build", "one", "many"),
    [
        (drift.FeatureMonitor, "update", "update_many"),
        (covariance.LongRunCovariance, "update", "update_many"),
        (lambda: convergence.HalfWidthTest(1), "update", "update_many"),
        *[
            (getattr(anomaly, f"{kind}Scorer"), "learn_one", "learn_many")
            for kind in ("Shift", "Joint", "Pattern")
        ],
        (anomaly.NoveltyScorer, "score_one", "learn_many"),
        (anomaly.AlertFilter, "learn_one", "learn_many"),
    ],
)
def test_every_kind_keeps_an_arrays_columns_apart_from_names_but_not_from_more_columns(
    build, one, many
):
    named, numbered, placed = build(), build(), build()
    getattr(numbered, many)(np.ones((3, 2)))
    with pytest.raises(ValueError, match="came from an array"):
        getattr(numbered, one)({"a": 1.0})
    getattr(numbered, one)({5: 1.0})
    getattr(named, one.replace("score", "learn"))({"a": 1.0})
    with pytest.raises(ValueError, match="pass a data frame"):
        getattr(named, many)(np.ones((3, 2)))
    getattr(placed, one.replace("score", "learn"))({5: 1.0})
    getattr(placed, many)(np.ones((3, 2)))
