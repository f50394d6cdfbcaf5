"""Turns a table of timestamps, keys and values into events."""

from river_laser.monitor._traces import Trace
from river_laser.monitor.event import Event, Forecast, Mean
from river_laser.monitor.frames import scan
from river_laser.monitor.keyed import Monitor

__all__ = ["Event", "Forecast", "Mean", "Monitor", "Trace", "scan"]
