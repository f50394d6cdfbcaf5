"""From pickle format 2 to format 3."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable
from typing import Any

from river_laser._state.tags import resolve, tag_of

State = dict[str, Any]
# The checks by blocks and by the fourth moment need the stream from its start.
_NO_MARKS = {"stride": 0, "mark_at": 0, "counts": None, "totals": b"", "moments": [0, 0, 0]}


def _without(state: State, *names: str) -> State:
    return {name: value for name, value in state.items() if name not in names}


def _with_interval(state: State) -> State:
    core, kind = state["_core"], "mean score"
    if tag_of(type(core)) == "jackknife":
        averages = tag_of(type(core.sums.formula)) == "mean formula"
        kind = "recent mean score" if averages else "formula score"
    score = resolve(kind)(state["_metric"], core, state["_least"])
    if kind == "mean score":
        score.weight, score.mean = state["_weight"], state["_mean"]
    return _without(state, "_weight", "_mean", "_least") | {"_score": score}


def _alert_filter(state: State) -> State:
    """Its open incident stays open, for any feature."""
    incidents, scorer = resolve("open incidents")(state["cool_down"]), state["anomaly_detector"]
    latest = state["incidents"][-1:]
    incidents.spans = [(incident.start, incident.end, {None: None}) for incident in latest]
    new = {"_names": (), "_gaps": {}, "_n_scored": state["n"], "_open": incidents}
    new |= {"direction": "both", "min_change": 0, "_interest": None}
    new["_adapted"] = [incident.start for incident in latest if state["_adapting"]]
    scorer = resolve("last step")(scorer)
    if state["threshold"] is not None:
        new["_peaks"] = None
    elif resolve("scorer")(scorer).alert_threshold(state["false_alert_every"]) is not None:
        new |= {"_peaks": None, "_threshold": -math.inf}
    return _without(state, "_echo", "_adapting") | new


def _novelty_scorer(state: State) -> State:
    """Its memory held each feature's values, newest first, and they are learnt again."""
    features, rows = {}, state["n"]
    for name, retired in state["_features"].items():
        values = retired.traces["traces"][0][::-1]
        features[name] = series = resolve("metric views")(
            int(state["memory"]), None, rows - len(values)
        )
        for row, value in enumerate(values, rows - len(values)):
            series.take(value, row)
    return state | {"_features": features, "_n_rows": rows, "period": "auto", "_hints": ()}


def _shift_scorer(state: State) -> State:
    for feature in state["_features"].values():
        feature.named_at = state["n"]
    return state | {"_n_rows": state["n"]}


def _monitor(state: State, guarded: bool = True) -> State:
    """The stages that format 2 lacked start from scratch."""
    new = {"finder": None, "stages": None, "abrupt": False, "changed_at": state["change_point"]}
    return state | new | {"guarded": guarded}


def _step(state: State) -> State:
    """Its level test keeps all that it has learnt, and the slope test starts from scratch."""
    fields = "direction threshold origin unit rho inverse_sd bar standing sign last_sign n_studied"
    fields += " age split prior scales first fine coarse"
    level, slope = {name: state[name] for name in fields.split()}, None
    if not (state["direction"] or state["sloping"] or state["watches_spread"]):
        slope = resolve("step")(100, 0, True, False).__reduce__()[2]["segments"][1]
        slope["threshold"] = level["threshold"] + math.log(2)
    new = {"segments": [level, slope, None, None, None], "ranks": None, "cause": 0}
    return _monitor(state) | new | {"previous": math.nan}


def _feature_monitor(state: State) -> State:
    features, rows = {}, state["_n_rows"]
    for name, detector in state["_detectors"].items():
        level = resolve("channel")(detector, rows - detector.n - detector.n_missing)
        features[name] = feature = resolve("monitored feature")(rows - 1)
        known = {"level": level, "is_flag": False, "n_seen": max(detector.n, 8)}
        feature.__setstate__(feature.__reduce__()[2] | known)
    spread = getattr(state["detector"], "watch", None) == "spread"
    causes = dict.fromkeys(state["change_points"], "spread" if spread else "mean")
    new = {"_features": features, "_relations": None, "_unshared": False, "relations": False}
    return _without(state, "_detectors") | new | {"causes": causes}


def _adaptive_band(state: State) -> State:
    """Its model stays whole. The second stage starts from the size of the latest residuals."""
    taus = 1 - state["_edges"][0].tau, state["_edges"][1].tau
    normal = statistics.NormalDist(0, math.sqrt(math.pi / 2))
    ends = -math.inf, math.inf
    core = resolve("band")(taus, (-normal.inv_cdf(taus[0]), normal.inv_cdf(taus[1])), ends, 0)
    core.start_from(state["_scales"][0].value, state["_residual"], state["n"])
    new = {"period": None, "bounds": None, "delay": 0, "_late": 0, "_ends": ends, "_core": core}
    new |= {"_gaps": {}, "_finder": None, "_cache": None}
    return _without(state, "_scales", "_residual", "_edges", "_reach") | new


def _descent(state: State) -> State:
    """When its features first came is not known, so they are taken to have been there all along."""
    return state | {"_debuts": (0.0,) * len(state["_pending"].columns)}


MIGRATIONS: dict[str, Callable[[State], State]] = {
    "FeatureMonitor": _feature_monitor,
    "NoveltyScorer": _novelty_scorer,
    "ShiftScorer": _shift_scorer,
    "cross-checked laser": lambda state: state | {"marks": _NO_MARKS},
    "AveragedLinearRegression": _descent,
    "AveragedLogisticRegression": _descent,
    "step": _step,
    "multiscale": _monitor,
    "open end": lambda state: _monitor(state, guarded=False),
    "AdaptiveBand": _adaptive_band,
    "WithInterval": _with_interval,
    "AlertFilter": _alert_filter,
}
