"""Migrations of monitors."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from river_laser._state.tags import resolve

State = dict[str, Any]
_NEVER = -(1 << 61)


def _monitor(state: State) -> State:
    state = state | {"mute": [], "resolved": False}
    old, layout, clock = state["_router"], state["_layout"], state["_clock"]
    # A count goes on under the names that it had.
    layout.counts_rows = layout.counts and not layout.fixed
    layout.ignored, layout.met = set(), set()
    clock.opening, clock.reopened, clock.offset = None, True, 0
    router = state["_router"] = resolve("monitor builder")(state)
    rules, leaps = router.rules, router.leaps
    rules.names, rules.tzinfo = layout.names, clock.zone or clock.own_zone
    for name in ("now", "previous", "order", "n", "n_late", "n_repeated", "n_evicted", "n_expired"):
        setattr(router, name, getattr(old, name))
    router.number, router.waiting = old.n, old.waiting
    if old.n_expired:
        router.forgotten_until = old.now - old.expiry
    leaps.newest, leaps.reach, leaps.n_strays = (
        old.leaps.newest,
        old.leaps.reach,
        old.leaps.n_strays,
    )
    leaps.n_times = old.n_believed
    if (held := old.leaps.held) is not None:
        leaps.held[held[2]] = [[held], held[0], held[0], 1, 1, leaps.newest]
        leaps.earliest_held = held[0]
    for key, series in old.series.items():
        router.series[key] = _series(series, router)
        clock.offset = series.offset
    # A key whose rows all wait gets its series when they are taken.
    router.series = {k: s for k, s in router.series.items() if s.last > _NEVER or not rules.timed}
    router.watch_all()
    return state


def _series(old: Any, router: Any) -> Any:
    ledger = resolve("table ledger")()
    ledger.last = old.last
    ledger.n_last = old.n_seen if old.seen_at == old.last else 1 << 40
    series = resolve("table series")(old.key, _judge(old.judge, router.judge), router.rules, ledger)
    series.last, series.offset, series.owed, series.heard = (
        old.last,
        old.offset,
        old.owed,
        old.heard,
    )
    if old.silent:
        series.silent_at = old.heard
    if old.last == _NEVER:
        return series
    cadence = series.cadence
    for name in ("gaps", "silences", "n", "longest", "span", "steps", "patience", "step", "grid"):
        setattr(cadence, name, getattr(old.cadence, name))
    cadence.regular = old.cadence.regular
    slot = old.slot and (old.slot[0][0], [tuple(tally) for tally in old.slot[2]])
    closed = old.closed and old.closed[0]
    series.restore(old.values, old.every, slot, closed)
    series.closed_values = old.closed_values or ()
    return series


def _judge(old: Any, template: Any) -> Any:
    judge, state = template.fresh(), vars(old)
    if "clones" in state:
        judge.clones, judge.hints = state["clones"], state["periods"]
        judge.latest = {name: sums[1] for name, sums in state["sums"].items()}
    else:
        judge.estimator = state["estimator"]
        if hasattr(judge, "timeline"):
            judge.timeline.count = judge.estimator._n_rows
    return judge


MIGRATIONS: dict[str, Callable[[State], State]] = {"Monitor": _monitor}
