"""Prediction bands that keep their coverage as the stream changes."""

from river_laser.conf.adaptive_band import AdaptiveBand

__all__ = ["AdaptiveBand"]
