"""A classifier's correlated rows, and the true value of each metric on them."""

import functools

import numpy as np
from river import metrics
from scipy import special

from tests.simulation.processes import ar1

METRICS = {
    "F1": metrics.F1,
    "FBeta(2)": functools.partial(metrics.FBeta, 2),
    **{name: getattr(metrics, name) for name in ("Precision", "Recall", "MacroF1", "WeightedF1")},
    **{name: getattr(metrics, name) for name in ("MacroPrecision", "WeightedPrecision")},
    **{name: getattr(metrics, name) for name in ("BalancedAccuracy", "CohenKappa", "MCC")},
    **{name: getattr(metrics, name) for name in ("ROCAUC", "Accuracy", "R2")},
}


def signal_and_score(rng, n, a=0.8):
    """What decides the label, and the model's noisy view of it. Both are AR(a)."""
    signal = ar1(rng, n, a)
    return signal, 0.8 * signal + 0.6 * ar1(rng, n, a)


def rows(name, positives, signal, score):
    """The targets and the predictions, as the metric takes them."""
    cut = special.ndtri(1 - positives)
    if name == "R2":
        return signal, 0.8 * score
    return signal > cut, special.expit(2 * (score - cut)) if name == "ROCAUC" else score > cut


@functools.cache
def truth(name, positives):
    """river's own value on a fine grid, weighted by the two normals' density."""
    if name == "R2":
        return 0.64
    grid = special.ndtri((np.arange(2000) + 0.5) / 2000)
    signal, noise = (part.ravel() for part in np.meshgrid(grid, grid))
    y_true, y_pred = rows(name, positives, signal, 0.8 * signal + 0.6 * noise)
    # Scores between two of ROCAUC's thresholds are all alike to it.
    levels = np.floor(y_pred * 9) if name == "ROCAUC" else y_pred
    _, first, counts = np.unique(2 * levels + y_true, return_index=True, return_counts=True)
    metric = METRICS[name]()
    for i, count in zip(first, counts, strict=True):
        metric.update(y_true[i].item(), y_pred[i].item(), count)
    return metric.get()


def scored(metric, y_true, y_pred):
    for pair in zip(y_true.tolist(), y_pred.tolist(), strict=True):
        metric.update(*pair)
    return metric
