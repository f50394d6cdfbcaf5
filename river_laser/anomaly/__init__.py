"""Anomaly scores and alerts that allow for autocorrelation."""

from river_laser.anomaly.alert_filter import Alert, AlertFilter, Incident
from river_laser.anomaly.cause import Cause
from river_laser.anomaly.joint_scorer import Contributions, JointScorer
from river_laser.anomaly.novelty_scorer import Novelty, NoveltyScorer
from river_laser.anomaly.quantile_band_scorer import QuantileBandScorer
from river_laser.anomaly.shift_scorer import Explanation, ShiftScorer

__all__ = [
    "Alert",
    "AlertFilter",
    "Cause",
    "Contributions",
    "Explanation",
    "Incident",
    "JointScorer",
    "Novelty",
    "NoveltyScorer",
    "QuantileBandScorer",
    "ShiftScorer",
]
