"""The metrics that are no mean, and every metric over the recent rows."""

import functools
import pickle

import numpy as np
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st
from river import datasets, evaluate, forest, linear_model, metrics, utils

from river_laser import stats
from river_laser.metrics import WithInterval
from tests.simulation import classifiers, monitoring
from tests.simulation.feeding import fed

KINDS = ("F1", "Precision", "Recall", "Jaccard")
NAMES = [prefix + kind for prefix in ("", "Macro", "Micro", "Weighted") for kind in KINDS]
NAMES += ["BalancedAccuracy", "GeometricMean", "CohenKappa", "MCC", "Accuracy"]
BUILDERS = {name: getattr(metrics, name) for name in [*NAMES, "ROCAUC", "R2", "RMSE"]}
BUILDERS["FBeta"] = functools.partial(metrics.FBeta, 0.3, pos_val=False)
BUILDERS["ROCAUC of False"] = functools.partial(metrics.ROCAUC, 7, False)
each_metric = pytest.mark.parametrize("name", BUILDERS)


def rows(name, rng, n):
    if name in ("R2", "RMSE"):
        y = 1e6 + rng.normal(size=n)
        columns = y, y + rng.normal(size=n)
    elif "ROCAUC" in name:
        columns = rng.random(n) < 0.4, rng.random(n).round(1)
    else:
        y = rng.choice(4, n, p=[0.5, 0.3, 0.19, 0.01])
        columns = y, np.where(rng.random(n) < 0.6, y, rng.choice(3, n))
    return list(zip(*(c.tolist() for c in columns), rng.integers(1, 4, n).tolist(), strict=True))


def learn(metric, rows):
    for row in rows:
        metric.update(*row)
    return metric


@each_metric
@settings(max_examples=5)
@given(n=st.integers(2, 5000), window=st.integers(20, 2500))
def test_a_rolling_value_is_rivers(name, n, window):
    data = rows(name, np.random.default_rng(n), n)
    ours = learn(WithInterval(BUILDERS[name](), stats.RollingLongRunVar(window)), data)
    assert ours.get() == pytest.approx(learn(BUILDERS[name](), data[-window:]).get(), abs=1e-8)
    assert ours.metric.get() == learn(BUILDERS[name](), data).get()
    assert ours.get() in ours.interval()


def test_it_equals_rivers_own_rolling_at_each_step(rng):
    ours = WithInterval(metrics.F1(), stats.RollingLongRunVar(2000))
    theirs = utils.Rolling(metrics.F1, 2000)
    for row in rows("F1", rng, 7000):
        assert learn(ours, [row]).get() == pytest.approx(learn(theirs, [row]).get())
    assert str(ours).startswith(f"Rolling{theirs} (95% interval")


@pytest.mark.parametrize("name", ["MacroF1", "ROCAUC", "R2", "RMSE"])
@pytest.mark.parametrize("half_life", [30, 900])
def test_a_fading_value_is_rivers_under_fading_weights(name, half_life, rng):
    data = rows(name, rng, 9001)
    ours = learn(WithInterval(BUILDERS[name](), stats.EWLongRunVar(half_life)), data)
    faded = [(y, p, w * 2 ** (i / half_life)) for i, (y, p, w) in enumerate(data)]
    assert ours.get() == pytest.approx(learn(BUILDERS[name](), faded).get(), rel=1e-6)


def test_recalls_error_is_the_binomial_one(rng):
    y, hit = rng.random(40_000) < 0.1, rng.random(40_000) < 0.7
    metric = classifiers.scored(WithInterval(metrics.Recall()), y, y & hit)
    assert metric.standard_error == pytest.approx((0.21 / y.sum()) ** 0.5, rel=0.12)
    assert metric.reliable and len(pickle.dumps(metric)) < 130_000


@pytest.mark.parametrize("name", ["F1", "MCC", "R2"])
def test_coverage_with_few_positives(name, rng):
    covered = [monitoring.metric_covers(name, 0.05, 2000, None, rng) for _ in range(80)]
    assert np.mean(covered) >= 0.88


def test_few_positives_give_a_wide_interval_and_a_warning():
    metric = learn(WithInterval(metrics.Recall()), [(False, False)] * 1000)
    assert metric.interval().width == 1
    learn(metric, [(True, True)] * 3)
    assert metric.interval().lower < 0.5 and "not reliable" in str(metric)


def test_a_score_that_one_row_decides_is_not_reliable(rng):
    metric = learn(WithInterval(metrics.R2()), rows("R2", rng, 600))
    assert metric.reliable and not learn(metric, [(1e6, 0)]).reliable


def test_r2_forgets_a_sentinel(rng):
    data = rows("R2", rng, 600)
    ours = learn(WithInterval(metrics.R2(), stats.RollingLongRunVar(500)), [(3e38, 0), *data])
    assert ours.get() == pytest.approx(learn(metrics.R2(), data[-500:]).get())


def test_each_is_reported_under_its_own_name():
    def report(metric):
        model, data = linear_model.LogisticRegression(), datasets.Phishing().take(50)
        return pickle.loads(
            pickle.dumps([*evaluate.iter_progressive_val_score(data, model, metric)][-1])
        )

    recent = WithInterval(metrics.F1(), stats.RollingLongRunVar(20))
    group = (
        metrics.Accuracy() + WithInterval(metrics.F1()) + WithInterval(metrics.ROCAUC()) + recent
    )
    assert list(report(group)) == ["Accuracy", "F1", "ROCAUC", "RollingF1", "Step"]
    alone = report(WithInterval(metrics.F1()))
    assert alone["F1"].interval() == alone["WithInterval"].interval()
    assert type(alone["F1"]) is type(alone["F1"].clone()) is WithInterval


@pytest.mark.parametrize("build", [metrics.CrossEntropy, metrics.MacroF1])
def test_a_forest_takes_a_wrapped_metric(build):
    model = forest.ARFClassifier(3, metric=WithInterval(build()), seed=1)
    data = datasets.Phishing().take(300)
    assert evaluate.progressive_val_score(data, model, metrics.Accuracy()).get() > 0.7
    assert all(metric.n > 10 for metric in model._metrics)


def after(metric, pairs):
    for pair in pairs:
        metric.update(*pair)
    return metric


def wilsons_ends(share, error, critical):
    """The shares p that lie just `critical` of their own standard errors from the estimate."""
    pull = critical**2 * error**2 / (share * (1 - share))
    return np.sort(np.roots([1 + pull, -2 * share - pull, share**2]))


@pytest.mark.parametrize("name", ["F1", "MacroRecall", "MCC", "CohenKappa", "ROCAUC", "R2"])
def test_the_interval_comes_from_the_jackknife_of_rivers_own_value(name, rng):
    """A share's interval is Wilson's, and that of R2 is even in the log of what is unexplained."""
    truth = rng.random(70)
    guesses = np.clip(truth + 0.3 * rng.normal(size=70), 0, 1)
    truth = truth if name == "R2" else truth > 0.6
    pairs = list(zip(truth, guesses if name in ("R2", "ROCAUC") else guesses > 0.6, strict=True))
    value = after(BUILDERS[name](), pairs).get()
    without = [after(BUILDERS[name](), pairs[:i] + pairs[i + 1 :]).get() for i in range(70)]
    error, dof = fed(stats.SEM(), 69 * (value - np.array(without)))._core.error_bar()
    critical, least = scipy.stats.t.ppf(0.95, dof), -1 if name in ("MCC", "CohenKappa") else 0
    if name == "R2":
        ends = 1 - (1 - value) * np.exp(np.array([1, -1]) * critical * error / (1 - value))
    else:
        shares = wilsons_ends((value - least) / (1 - least), error / (1 - least), critical)
        ends = least + (1 - least) * shares
    found = after(WithInterval(BUILDERS[name]()), pairs).interval(0.9)
    assert [found.lower, found.upper] == pytest.approx(ends)


@pytest.mark.parametrize(
    ("name", "n"), [("Accuracy", 60), ("Recall", 20), ("MacroF1", 20), ("WeightedF1", 60)]
)
def test_a_perfect_score_has_wilsons_interval_for_the_rows_that_it_rests_on(name, n):
    found = after(WithInterval(BUILDERS[name]()), [(k % 3 == 0,) * 2 for k in range(60)])
    critical = scipy.stats.t.ppf(0.975, fed(stats.SEM(), np.zeros(60))._core.error_bar()[1])
    assert found.interval().lower == pytest.approx(n / (n + critical**2))


@pytest.mark.parametrize("name", ["Recall", "ROCAUC", "MacroF1"])
@pytest.mark.parametrize("count", [19, 21])
def test_a_class_needs_twenty_rows(name, count, rng):
    truth = rng.permutation(400) < count
    guesses = truth ^ (rng.random(400) < 0.5)
    found = after(WithInterval(BUILDERS[name]()), zip(truth, guesses, strict=True))
    assert ("fewer than 20 rows" in str(found.caveat)) == (count < 20)
