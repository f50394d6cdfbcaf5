"""Long-run covariance matrices."""

from river_laser.covariance.long_run_covariance import LongRunCovariance

__all__ = ["LongRunCovariance"]
