import numpy as np
import pytest
from river import datasets, evaluate, linear_model, metrics, preprocessing
from scipy.stats import binomtest

from river_laser import stats
from river_laser.metrics import WithInterval
from tests.simulation import coverage
from tests.simulation.feeding import fed
from tests.simulation.processes import ar1

REGRESSION = [metrics.MAE, metrics.MSE, metrics.RMSE, metrics.MAPE, metrics.SMAPE, metrics.RMSLE]
CLASSIFICATION = [metrics.Accuracy, metrics.LogLoss, metrics.CrossEntropy]


@pytest.mark.parametrize("build", REGRESSION + CLASSIFICATION)
def test_the_value_is_unchanged_and_inside_its_interval(build):
    data, model = datasets.Phishing(), linear_model.LogisticRegression()
    if build in REGRESSION:
        data, model = datasets.TrumpApproval(), linear_model.LinearRegression(intercept_init=40)
    plain, wrapped = (
        evaluate.progressive_val_score(
            data.take(300), preprocessing.StandardScaler() | model.clone(), m
        )
        for m in (build(), WithInterval(build()))
    )
    assert wrapped.get() == plain.get()
    assert wrapped.bigger_is_better == plain.bigger_is_better
    assert 0 <= wrapped.interval().lower < plain.get() < wrapped.interval().upper
    assert str(wrapped).startswith(f"{plain} (95% interval: ")


def test_rmse_takes_the_root_of_the_squared_errors_interval(rng):
    errors, metric = ar1(rng, 5000, 0.8), WithInterval(metrics.RMSE())
    for error in errors:
        metric.update(error, 0)
    sem = fed(stats.SEM(), errors**2)
    assert metric.interval(0.9).upper == pytest.approx(sem.interval(0.9).upper ** 0.5)
    assert metric.standard_error == pytest.approx(sem.get() / (2 * metric.get()), rel=0.01)


def test_weights_enter_the_error(rng):
    losses, weights = rng.uniform(size=20_000), rng.exponential(5, size=20_000)
    metric = WithInterval(metrics.MAE())
    for loss, weight in zip(losses, weights, strict=True):
        metric.update(loss, 0, weight)
    expected = np.linalg.norm(weights) / weights.sum() / 12**0.5
    assert metric.standard_error == pytest.approx(expected, rel=0.06)


def test_a_perfect_accuracy_keeps_an_error_bar():
    metric = WithInterval(metrics.Accuracy())
    for _ in range(500):
        metric.update("a", "a")
    expected = binomtest(500, 500).proportion_ci(method="wilson")
    assert metric.interval().lower == pytest.approx(expected.low, abs=1e-3)
    assert metric.interval().upper == 1


def test_coverage_under_correlated_losses(rng):
    covered = [coverage.metric_covers("MAE, AR(.9) losses", 2000, rng) for _ in range(150)]
    assert 0.89 <= np.mean(covered) < 1


class LogMAE(metrics.MAE):
    def update(self, y_true, y_pred, w=1.0):
        super().update(np.log(y_true), np.log(y_pred), w)


@pytest.mark.parametrize("metric", [metrics.RollingROCAUC(), metrics.Rand(), LogMAE()], ids=type)
def test_other_metrics_are_refused_by_name(metric):
    with pytest.raises(TypeError, match=type(metric).__name__):
        WithInterval(metric)


def test_it_adds_to_other_metrics():
    model = preprocessing.StandardScaler() | linear_model.LogisticRegression()
    ours = WithInterval(metrics.Accuracy()) + metrics.F1() + WithInterval(metrics.LogLoss())
    plain = metrics.Accuracy() + metrics.F1() + metrics.LogLoss()
    for group in (ours, plain):
        evaluate.progressive_val_score(datasets.Phishing(), model.clone(), group)
    assert ours.get() == plain.get()
    assert str(ours).count("interval") == 2
    with pytest.raises(ValueError, match="not compatible"):
        WithInterval(metrics.MAE()) + metrics.F1()
    with pytest.raises(TypeError, match="ExactMatch"):
        WithInterval(metrics.multioutput.ExactMatch()) + metrics.F1()
