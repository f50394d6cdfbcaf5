"""Error bars for river's metrics, and the loss of a quantile."""

from river_laser.metrics.pinball import Pinball
from river_laser.metrics.with_interval import WithInterval

__all__ = ["Pinball", "WithInterval"]
