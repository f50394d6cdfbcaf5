"""The fixed names under which pickles know private classes. To move one, change its line here."""

from __future__ import annotations

import functools
import importlib
from typing import Any

# A tag that has been released must never change or go.
HOMES = {
    "rows": "_core.common.rows.Rows",
    "laser": "_core.variance.laser.Laser",
    "autoregression": "_core.variance.autoregression.Autoregression",
    "cross-checked laser": "_core.variance.cross_checked.CrossChecked",
    "season profile": "_core.season.profile.Season",
    "season finder": "_core.season.finder.SeasonFinder",
    "ranks": "_core.drift.ranks.Ranks",
    "channel": "_core.drift.features.Channel",
    "monitored feature": "_core.drift.features.Feature",
    "relations": "drift._relations.Relations",
    "step": "_core.drift.step.StepChain",
    "multiscale": "_core.drift.multiscale.MultiscaleChain",
    "open end": "_core.drift.open_end.OpenEndChain",
    "departure": "_core.anomaly.shift_windows.ShiftWindows",
    "novelty views": "_state.old_paths.Retired",
    "metric views": "_core.anomaly.views.Views",
    "patterns": "_core.anomaly.patterns.Patterns",
    "yardstick": "_core.anomaly.yardstick.Yardstick",
    "cross sums": "_matrix.cross_sums.CrossSums",
    "matrix sums": "_matrix.sums.MatrixSums",
    "matrix": "_matrix.named.Matrix",
    "rolling": "stats._recent.Rolling",
    "fading": "stats._recent.Fading",
    "shift feature": "anomaly._feature.ShiftFeature",
    "interest": "anomaly._change_filter.ChangeFilter",
    "open incidents": "anomaly._incidents.OpenIncidents",
    "open incident": "anomaly._incidents.OpenIncident",
    "mahalanobis": "anomaly._mahalanobis.Mahalanobis",
    "peaks": "anomaly._peaks.Peaks",
    "band": "_core.forecast.band.Band",
    "forecast history": "_state.old_paths.Retired",
    "forecast models": "_state.old_paths.Retired",
    "forecaster": "_core.forecast.forecaster.Forecaster",
    "forecast calibration": "_core.forecast.calibration.Calibration",
    "forecast effects": "_core.forecast.effects.Effects",
    "forecast ensemble": "_core.forecast.ensemble.Ensemble",
    "forecast knots": "_core.forecast.knots.Knots",
    "forecast regression": "_core.forecast.regression.Regression",
    "forecast series": "_core.forecast.history.History",
    "smoother family": "_core.forecast.smoothers.Family",
    "smoothers": "_core.forecast.smoothers.Smoothers",
    "quantity": "convergence._quantity.Quantity",
    "fixed burn-in": "convergence._burn_in.FixedBurnIn",
    "auto burn-in": "convergence._burn_in.AutoBurnIn",
    "digest": "stats._digest.Digest",
    "totals": "_core.summary.totals.Totals",
    "pair totals": "stats.ratio.PairTotals",
    "arms": "_core.summary.arms.Arms",
    "feature moments": "linear_model._support.FeatureMoments",
    "shear": "linear_model._shear.Shear",
    "least squares fit": "linear_model._least_squares_fit.LeastSquaresFit",
    "design": "linear_model._design.Design",
    "coreset": "linear_model._quantile.coreset.Coreset",
    "paper fit": "linear_model._quantile.paper_fit.QuantileFit",
    "laser path": "linear_model._sgd.iterates.LaserPath",
    "scaling path": "linear_model._sgd.iterates.ScalingPath",
    "block sums": "metrics._block_sums.BlockSums",
    "mean formula": "metrics._formulas.MeanFormula",
    "r2 formula": "metrics._formulas.RSquared",
    "roc formula": "metrics._formulas.RocArea",
    "confusion formula": "metrics._confusion.Confusion",
    "jackknife": "metrics._jackknife.Jackknife",
    "jackknife difference": "metrics._jackknife.Difference",
    "mean score": "metrics._scores.MeanScore",
    "recent mean score": "metrics._scores.RecentMeanScore",
    "formula score": "metrics._scores.FormulaScore",
    "table clock": "monitor._clock.Clock",
    "table layout": "monitor._layout.Layout",
    "table rules": "_core.table.rules.Rules",
    "table zone": "_core.table.zone.Zone",
    "table calendar": "_core.table.calendar.Calendar",
    "table cadence": "_core.table.cadence.Cadence",
    "table leaps": "_core.table.time_jumps.TimeJumps",
    "table ledger": "_core.table.ledger.Ledger",
    "table tally": "_core.table.tally.Tally",
    "table batch": "_core.table.batch.Batch",
    "table series": "_core.table.series.Series",
    "table router": "_core.table.router.Router",
    "alerts judge": "monitor._alerts.AlertAdapter",
    "features judge": "monitor._changes.FeatureAdapter",
    "columns judge": "monitor._adapters.ColumnAdapter",
    "changes judge": "monitor._changes.DriftAdapter",
    "table timeline": "monitor._changes.Timeline",
    "cadence": "_state.old_paths.Retired",
    "leaps": "_state.old_paths.Retired",
    "keyed series": "_state.old_paths.Retired",
    "router": "_state.old_paths.Retired",
    # No pickle names these, but migrations need them.
    "monitor builder": "monitor.keyed.new_router",
    "last step": "_river.inner.last_step",
    "incident": "anomaly.records.Incident",
    "scorer": "anomaly.scorer.as_scorer",
    "interval core": "stats.long_run_var.new_interval_core",
    "ramp fields": "bandwidth.ramp_fields",
}
_TAGS = {f"river_laser.{home}": tag for tag, home in HOMES.items()}


@functools.cache
def resolve(tag: str) -> Any:
    """What a tag names today."""
    if tag not in HOMES:
        raise ValueError(f"this pickle holds an unknown part, {tag!r}: upgrade river_laser")
    module, _, name = HOMES[tag].rpartition(".")
    return getattr(importlib.import_module(f"river_laser.{module}"), name)


def tag_of(cls: type) -> str | type:
    """A private class's tag. A public class stands for itself."""
    return _TAGS.get(f"{cls.__module__}.{cls.__name__}", cls)


def blank(kind: str | type) -> Any:
    """An instance that waits for its state. Pickles name this function, so it must stay here."""
    cls: Any = resolve(kind) if isinstance(kind, str) else kind
    return cls.__new__(cls)


class Tagged:
    """The base of the private Python classes that pickles hold."""

    def __reduce__(self) -> tuple[Any, ...]:
        return blank, (tag_of(type(self)),), self.__getstate__()
