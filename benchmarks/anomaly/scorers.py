"""Our anomaly scorers and river's."""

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
    "PatternScorer": anomaly.PatternScorer,
    "ShiftScorer": anomaly.ShiftScorer,
    "HalfSpaceTrees": lambda: preprocessing.MinMaxScaler() | river_anomaly.HalfSpaceTrees(seed=0),
    "GaussianScorer": Gaussian,
}
