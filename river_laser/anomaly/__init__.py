"""Anomaly scores and alerts that allow for autocorrelation."""

from river_laser.anomaly.alert_filter import AlertFilter
from river_laser.anomaly.cause import Cause
from river_laser.anomaly.joint_scorer import Contributions, JointScorer
from river_laser.anomaly.novelty_scorer import Novelty, NoveltyScorer
from river_laser.anomaly.pattern_scorer import Pattern, PatternScorer
from river_laser.anomaly.quantile_band_scorer import QuantileBandScorer
from river_laser.anomaly.records import Alert, Incident
from river_laser.anomaly.scorer import Scorer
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
    "Pattern",
    "PatternScorer",
    "QuantileBandScorer",
    "Scorer",
    "ShiftScorer",
]
