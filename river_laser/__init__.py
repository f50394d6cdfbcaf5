"""Error bars, alarms and quantile models for river that stay right under autocorrelation."""

import importlib
from types import ModuleType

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


def __getattr__(name: str) -> ModuleType:
    # Dask is an extra, and slow to import.
    if name == "distributed":
        return importlib.import_module("river_laser.distributed")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
