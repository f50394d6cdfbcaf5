"""Error bars, drift alarms, alerts and forecasts for river, made for autocorrelated streams."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

# Fails at once, with advice, if the core is not compiled.
from river_laser import _core  # noqa: F401
from river_laser._state.old_paths import alias_old_modules

if TYPE_CHECKING:
    from river_laser import (
        anomaly,
        bandwidth,
        conf,
        convergence,
        covariance,
        drift,
        evaluate,
        linear_model,
        merging,
        metrics,
        monitor,
        stats,
        time_series,
    )
    from river_laser import distributed as distributed
    from river_laser import plot as plot

__version__ = "0.4.0"
__all__ = [
    "anomaly",
    "bandwidth",
    "conf",
    "convergence",
    "covariance",
    "drift",
    "evaluate",
    "linear_model",
    "merging",
    "metrics",
    "monitor",
    "stats",
    "time_series",
]
# These need an extra, so `import *` leaves them out.
_EXTRAS = ["distributed", "plot"]


alias_old_modules()


def __getattr__(name: str) -> ModuleType:
    # Sub-packages load on first use: some pull in most of river and scipy.
    if name in __all__ or name in _EXTRAS:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
