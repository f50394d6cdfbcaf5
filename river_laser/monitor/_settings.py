"""Checks a monitor's arguments, and turns them into the rules that its keys share."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from river_laser._common import arguments
from river_laser._common.times import as_calendar, as_duration
from river_laser._core.table.rules import HOWS, UNBOUNDED, Rules
from river_laser.monitor._adapters import is_ours
from river_laser.monitor._clock import Clock
from river_laser.stats import Quantile

# These change nothing that has been learnt.
ADJUSTABLE = ("lateness", "silence", "max_keys", "expire_after", "mute", "resolved")


def rules_of(settings: Mapping[str, Any]) -> Rules:
    rules, every, how = Rules(), settings["every"], settings["how"]
    rules.timed = settings["time"] is not None
    if isinstance(how, str) and how in HOWS:
        rules.how = HOWS.index(how)
    else:
        rules.how, rules.digest = len(HOWS), Quantile(_share_of(how))
    if not rules.timed and (every is not None or how == "rate"):
        raise ValueError(f"{'every' if every is not None else 'a rate'} needs a `time` column")
    if every is not None:
        rules.every = as_calendar("every", every)
    takes_text = is_ours(settings["estimator"], "drift", "FeatureMonitor")
    rules.text = takes_text and every is None and how != "rate"
    adjust(rules, settings)
    return rules


def adjust(rules: Rules, settings: Mapping[str, Any]) -> None:
    """Set the rules that are `ADJUSTABLE`."""

    def length(name: str, least: int) -> int | None:
        if (value := settings[name]) is None:
            return None
        if not rules.timed:
            raise ValueError(f"{name} needs a `time` column")
        if (found := as_duration(name, value)) < least:
            raise ValueError(f"{name} must be longer than 0, got {value!r}")
        return found

    learnt = isinstance(settings["silence"], str) and settings["silence"] == "auto"
    rules.patience = 0 if learnt else length("silence", 1) or UNBOUNDED
    rules.lateness = length("lateness", 0) or 0
    rules.expiry = length("expire_after", 1) or UNBOUNDED
    rules.max_keys = min(arguments.whole("max_keys", settings["max_keys"], 1), UNBOUNDED)
    if not isinstance(settings["resolved"], bool | np.bool_):
        raise TypeError(f"resolved must be True or False, got {settings['resolved']!r}")
    rules.resolved = settings["resolved"]
    mute = () if settings["mute"] is None else settings["mute"]
    if not isinstance(mute, Iterable) or iter(mute) is mute:
        raise TypeError(f"mute must be a list of (start, end) pairs, got {mute!r}")
    rules.mutes = [_muted(pair, rules.timed) for pair in mute]


def _share_of(how: Any) -> float:
    found = re.fullmatch(r"p(\d\d?(\.\d+)?)", how) if isinstance(how, str) else None
    if found and float(found[1]):
        return float(found[1]) / 100
    if not (isinstance(how, str) and how == "median"):
        names = ", ".join(map(repr, (*HOWS, "median")))
        raise ValueError(f"how must be one of {names}, or a percentile such as 'p95', got {how!r}")
    return 0.5


def _muted(pair: Any, timed: bool) -> tuple[int, int, bool]:
    """A mute's start and end, and whether they are local times because they have no zone."""
    if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
        raise TypeError(f"mute must be a list of (start, end) pairs, and holds {pair!r}")
    if not timed:
        if not all(isinstance(end, numbers.Integral) for end in pair):
            raise ValueError(f"without a `time` column, mute takes row numbers, got {pair!r}")
        start, end, local = int(pair[0]), int(pair[1]), False
    else:
        clock = Clock(None)
        try:
            start, end = (clock.read(time)[0] for time in pair)
        except (TypeError, ValueError) as error:
            raise type(error)(f"mute holds {pair!r}: {error}") from None
        local = clock.form == "naive"
    if not start < end:
        raise ValueError(f"a mute must end after it starts, got {pair!r}")
    return start, end, local
