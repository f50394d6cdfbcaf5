"""A trial of a band between two quantiles."""

import numpy as np

from river_laser import linear_model


def band_coverage(series, lags=(1, 2, 24), skipped=50):
    """The share of values within the 5-95% band predicted from earlier ones."""
    model, inside = linear_model.MultiQuantileRegressor((0.05, 0.95)), []
    for i in range(max(lags), len(series)):
        x = {lag: series[i - lag] for lag in lags}
        inside.append(series[i] in model.predict_one(x, with_interval=True))
        model.learn_one(x, series[i])
    return np.mean(inside[skipped:])
