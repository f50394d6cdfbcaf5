import numpy as np
import pytest
from river import base, datasets, linear_model, metrics, naive_bayes, preprocessing
from river.evaluate import progressive_val_score

from river_laser import evaluate, stats
from tests.simulation import coverage
from tests.simulation.coverage import Reader
from tests.simulation.feeding import fed
from tests.simulation.processes import ar1


@pytest.mark.parametrize("delay", [None, 7])
def test_scores_are_rivers_and_the_stream_is_read_once(delay):
    models = [
        preprocessing.StandardScaler() | linear_model.LinearRegression(intercept_lr=rate)
        for rate in (0.1, 0.01)
    ]
    data = datasets.TrumpApproval()
    a, b = (
        progressive_val_score(data, m.clone(), metrics.MAPE(), delay=delay).get() for m in models
    )
    result = evaluate.compare(iter(data), *models, metrics.MAPE(), delay=delay)
    assert (result.metric_a.get(), result.metric_b.get(), result.n) == (a, b, 1001)
    assert result.difference == pytest.approx(a - b)


def test_it_is_a_t_test_on_the_loss_differences(rng):
    a, b = ar1(rng, 3000, 0.7), 1.1 * ar1(rng, 3000, 0.7)
    rows = [({0: first, 1: second}, 0) for first, second in zip(a, b, strict=True)]
    result = evaluate.compare(rows, Reader(0), Reader(1), metrics.RMSE())
    assert result.interval().lower == pytest.approx(fed(stats.SEM(), a**2 - b**2).interval().lower)
    assert result.interval(1 - result.p_value).upper == pytest.approx(0, abs=1e-9)


def test_rows_without_both_predictions_are_left_out_and_errors_are_the_loss(capsys):
    a, b = naive_bayes.GaussianNB(), linear_model.LogisticRegression()
    result = evaluate.compare(datasets.Phishing(), a, b, metrics.Accuracy(), print_every=500)
    assert (result.n, result.n_missing) == (1249, 1)
    assert result.difference == pytest.approx(result.metric_b.get() - result.metric_a.get())
    steps = [line.split()[0] for line in capsys.readouterr().out.splitlines()]
    assert steps == ["[500]", "[1,000]", "[1,250]"]


def test_equal_models_are_rarely_told_apart(rng):
    assert np.mean([coverage.rejects(0.9, 1000, rng) for _ in range(100)]) <= 0.11
    same = evaluate.compare([({0: 1}, 2)] * 9, Reader(0), Reader(0), metrics.MAE())
    assert same.p_value == 1


def test_mistakes_are_named():
    model = Reader(0)
    with pytest.raises(ValueError, match="one object"):
        evaluate.compare([], model, model, metrics.MAE())
    with pytest.raises(ValueError, match="Accuracy does not work with Reader"):
        evaluate.compare([], model, Reader(1), metrics.Accuracy())
    with pytest.raises(TypeError, match="Rand"):
        evaluate.compare([], model, Reader(1), metrics.Rand())


def classified(rng, n, noise):
    signal = rng.normal(size=n)
    guesses = signal[:, None] + rng.normal(size=(n, 2)) * [0.5, noise] > 0
    return [
        (dict(enumerate(x)), y)
        for x, y in zip(guesses.tolist(), (signal > 0).tolist(), strict=True)
    ]


class Guesser(coverage.Reader, base.Classifier):
    pass


@pytest.mark.parametrize("build", [metrics.Accuracy, metrics.F1])
def test_an_anytime_comparison_stops_only_for_a_better_model(build, rng):
    equal, unequal = (
        evaluate.compare(
            classified(rng, 4000, noise), Guesser(0), Guesser(1), build(), anytime=True
        )
        for noise in (0.5, 1.5)
    )
    assert (equal.n, equal.better()) == (4000, None) and equal.p_value > 0.05
    assert unequal.n < 1000 and unequal.better() == "A"
    assert unequal.difference == pytest.approx(unequal.metric_b.get() - unequal.metric_a.get())
    assert unequal.interval(1 - unequal.p_value).upper == pytest.approx(0, abs=1e-9)
