"""Drift detectors whose `alpha` is the chance of any false alarm, on correlated streams too."""

from river_laser.drift.multiscale import Multiscale
from river_laser.drift.open_end import OpenEnd

__all__ = ["Multiscale", "OpenEnd"]
