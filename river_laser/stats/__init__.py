"""Running statistics that allow for autocorrelation."""

from river_laser.stats.ar_long_run_var import ARLongRunVar
from river_laser.stats.ess import ESS
from river_laser.stats.long_run_cov import LongRunCorr, LongRunCov
from river_laser.stats.long_run_var import LongRunVar
from river_laser.stats.quantile import Quantile
from river_laser.stats.ratio import Ratio
from river_laser.stats.recent_long_run_var import EWLongRunVar, RollingLongRunVar
from river_laser.stats.sem import SEM

__all__ = [
    "ESS",
    "SEM",
    "ARLongRunVar",
    "EWLongRunVar",
    "LongRunCorr",
    "LongRunCov",
    "LongRunVar",
    "Quantile",
    "Ratio",
    "RollingLongRunVar",
]
