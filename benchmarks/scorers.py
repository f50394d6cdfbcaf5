"""Our anomaly scorers and river's, and the loops that run them."""

import numpy as np
from river import anomaly as river_anomaly
from river import base, preprocessing

from river_laser import anomaly


class Gaussian(base.AnomalyDetector):
    """river's GaussianScorer takes one number: this scores a row by its most extreme feature."""

    def __init__(self):
        self.scorers = {}

    def score_one(self, x):
        return max((s.score_one(None, x[name]) for name, s in self.scorers.items()), default=0)

    def learn_one(self, x):
        for name, value in x.items():
            if name not in self.scorers:
                self.scorers[name] = river_anomaly.GaussianScorer()
            self.scorers[name].learn_one(None, value)


SCORERS = {
    "NoveltyScorer": anomaly.NoveltyScorer,
    "ShiftScorer": anomaly.ShiftScorer,
    "HalfSpaceTrees": lambda: preprocessing.MinMaxScaler() | river_anomaly.HalfSpaceTrees(seed=0),
    "GaussianScorer": Gaussian,
    "LODA": lambda: river_anomaly.LODA(seed=0),
}


def as_rows(values):
    return [{"x": x} for x in np.asarray(values, dtype=float).tolist()]


def scores(scorer, rows):
    """Each row's score before it is learnt; 0 for a row with a gap, which river's cannot take."""
    result = np.zeros(len(rows))
    for i, row in enumerate(rows):
        if all(value == value for value in row.values()):
            result[i] = scorer.score_one(row)
            scorer.learn_one(row)
    return result


def alerts(values, scorer=None, **settings):
    column = np.asarray(values, dtype=float)[:, None]
    return np.array(anomaly.AlertFilter(scorer, **settings).learn_many(column), dtype=int)
