"""Our anomaly scorers and river's, and the loops that run them."""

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


class LargestZ(base.AnomalyDetector):
    def __init__(self):
        self.scaler = preprocessing.StandardScaler()

    def score_one(self, x):
        return max(map(abs, self.scaler.transform_one(x).values()))

    def learn_one(self, x):
        self.scaler.learn_one(x)


SCORERS = {
    "NoveltyScorer": anomaly.NoveltyScorer,
    "ShiftScorer": anomaly.ShiftScorer,
    "HalfSpaceTrees": lambda: preprocessing.MinMaxScaler() | river_anomaly.HalfSpaceTrees(seed=0),
    "GaussianScorer": Gaussian,
    "LODA": lambda: river_anomaly.LODA(seed=0),
}
