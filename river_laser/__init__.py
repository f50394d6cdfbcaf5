"""Error bars, alarms and quantile models for river that stay right under autocorrelation."""

from river_laser import (
    anomaly,
    bandwidth,
    convergence,
    covariance,
    drift,
    evaluate,
    linear_model,
    merging,
    metrics,
    stats,
)

__version__ = "0.1.0"
__all__ = [
    "anomaly",
    "bandwidth",
    "convergence",
    "covariance",
    "drift",
    "evaluate",
    "linear_model",
    "merging",
    "metrics",
    "stats",
]
