"""Drift detectors whose rate of false alarms holds on correlated streams too."""

from river_laser.drift.feature_monitor import FeatureMonitor
from river_laser.drift.multiscale import Multiscale
from river_laser.drift.open_end import OpenEnd
from river_laser.drift.step import Step

__all__ = ["FeatureMonitor", "Multiscale", "OpenEnd", "Step"]
