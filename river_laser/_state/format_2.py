"""From pickle format 2 to format 3."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from river_laser._state.tags import blank, tag_of

State = dict[str, Any]


def _without(state: State, *names: str) -> State:
    return {name: value for name, value in state.items() if name not in names}


def _with_interval(state: State) -> State:
    core, kind = state["_core"], "mean score"
    if tag_of(type(core)) == "jackknife":
        averages = tag_of(type(core.sums.formula)) == "mean formula"
        kind = "recent mean score" if averages else "formula score"
    score = blank(kind)
    vars(score).update(metric=state["_metric"], core=core, least=state["_least"])
    if kind == "mean score":
        score.weight, score.mean = state["_weight"], state["_mean"]
    return _without(state, "_weight", "_mean", "_least") | {"_score": score}


def _alert_filter(state: State) -> State:
    return _without(state, "_echo") | {"_names": (), "_gaps": {}, "_n_scored": state["n"]}


MIGRATIONS: dict[str, Callable[[State], State]] = {
    "AdaptiveBand": lambda state: state | {"_gaps": {}},
    "WithInterval": _with_interval,
    "AlertFilter": _alert_filter,
}
