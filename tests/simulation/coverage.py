"""Single trials of the stopping rule, SGD, the metrics that average, and compare."""

import numpy as np
from river import base, metrics

from river_laser import convergence, evaluate, linear_model
from river_laser.metrics import WithInterval
from tests.simulation import designs
from tests.simulation.processes import ar1, metropolis


def squared_draws(rng):
    """The paper's Metropolis chain, squared, 100 draws at a time. Their mean is 1."""
    last = 0.0
    while True:
        chain = metropolis(rng, 5000, last)
        last = chain[-1]
        yield from (chain**2).reshape(-1, 100)


def stopping(epsilons, rng):
    """Whether the interval covers, and the length, at each stop along one chain."""
    test, draws, result = convergence.HalfWidthTest(1), squared_draws(rng), []
    for epsilon in epsilons:
        test.epsilon = epsilon
        while not test.converged:
            test.update_many(next(draws))
        result.append([1 in test.interval(), test.n])
    return result


def sgd(loss, method, n, rng):
    """Whether the summed weights' interval covers their true sum, which is 0, and its width."""
    X, y = designs.logistic(rng, n)
    model = linear_model.AveragedLogisticRegression(method=method)
    if loss == "squared, AR(.5) rows":
        X = np.column_stack([ar1(rng, n, 0.5) for _ in range(5)])
        y = X @ np.linspace(-1, 1, 5) + ar1(rng, n, 0.5)
        model = linear_model.AveragedLinearRegression(method=method)
    model.learn_many(X, y)
    interval = model.interval(dict.fromkeys(range(5), 1))
    return 0 in interval, interval.width


def hard_sgd(design, method, precondition, rng):
    """Whether a weight of 1 is identified and covered, and its error."""
    settings = {"method": method, "precondition": precondition}
    if design == "correlated":
        X = rng.normal(size=(5000, 2)) @ [[1, 0.99], [0, 0.141]]
        model = linear_model.AveragedLinearRegression(**settings)
        model.learn_many(X, X @ [1, -3] + rng.normal(size=len(X)))
    else:
        X = rng.normal(size=(50_000, 1))
        model = linear_model.AveragedLogisticRegression(**settings)
        model.learn_many(X, rng.logistic(size=len(X)) < X[:, 0] - 5)
    row = model.summary()[0]
    return row.identified, 1 in row.interval, abs(row.estimate - 1)


# The metric, its targets and predictions from a unit AR(.9), and its true value.
METRICS = {
    "MAE, AR(.9) losses": (metrics.MAE, lambda z: (10 + z, 0 * z), 10),
    "MAE, AR(.9) errors": (metrics.MAE, lambda z: (z, 0 * z), (2 / np.pi) ** 0.5),
    "MSE, AR(.9) errors": (metrics.MSE, lambda z: (z, 0 * z), 1),
    "RMSE, AR(.9) errors": (metrics.RMSE, lambda z: (z, 0 * z), 1),
    "Accuracy, wrong if AR(.9) > 1": (metrics.Accuracy, lambda z: (z > 1, z > 99), 0.841345),
    "LogLoss, AR(.9) log-losses": (
        metrics.LogLoss,
        lambda z: (z < 99, np.exp(-np.exp(z / 2))),
        np.exp(1 / 8),
    ),
}


def metric_covers(name, n, rng):
    build, rows, truth = METRICS[name]
    metric = WithInterval(build())
    for y_true, y_pred in zip(*(part.tolist() for part in rows(ar1(rng, n, 0.9))), strict=True):
        metric.update(y_true, y_pred)
    return truth in metric.interval()


class Reader(base.Regressor):
    """Predicts one of the features."""

    def __init__(self, feature):
        self.feature = feature

    def learn_one(self, x, y):
        pass

    def predict_one(self, x):
        return x[self.feature]


def rejects(a, n, rng):
    """Whether compare tells apart two models whose errors are independent copies of an AR(a)."""
    pairs = zip(ar1(rng, n, a).tolist(), ar1(rng, n, a).tolist(), strict=True)
    rows = ((dict(enumerate(pair)), 0.0) for pair in pairs)
    return evaluate.compare(rows, Reader(0), Reader(1), metrics.MAE()).p_value < 0.05
