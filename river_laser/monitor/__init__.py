"""From a table of times, keys and values to events."""

from river_laser.monitor.event import Event
from river_laser.monitor.frames import scan
from river_laser.monitor.keyed import Monitor

__all__ = ["Event", "Monitor", "scan"]
