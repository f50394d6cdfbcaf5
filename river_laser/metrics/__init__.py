"""Error bars for river's metrics."""

from river_laser.metrics.with_interval import WithInterval

__all__ = ["WithInterval"]
