"""Anomaly scores that allow for autocorrelation."""

from river_laser.anomaly.quantile_band_scorer import QuantileBandScorer
from river_laser.anomaly.shift_scorer import Explanation, ShiftScorer

__all__ = ["Explanation", "QuantileBandScorer", "ShiftScorer"]
