"""Watches each feature of a row: its level or categories, its missing values, and freezing."""

from __future__ import annotations

import enum
import zlib
from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import NAN, isfinite, isnan
from cython.cimports.river_laser._core.common.reals import feature_value, is_missing, items_of
from cython.cimports.river_laser._core.drift.chain import Chain

from river_laser._core.drift.chain import CAUSES
from river_laser._state.tags import blank

# A name gets detectors, and a share of the false alarms, once it has had this many values.
_LEAST_SEEN = cython.declare(cython.Py_ssize_t, 8)
# A detector that starts late replays this many earlier rows, which is as far as Step looks back.
_REPLAYED = cython.declare(cython.longlong, 4096)
# A name is dropped once absent for this many rows, and this many times its longest absence.
_EXPIRY = cython.declare(cython.longlong, 1000)
_EXPIRY_GAPS = cython.declare(cython.longlong, 4)
# Categories share this many detectors. The first 256 are assigned in turn, and others by a hash.
_BUCKETS, _NAMED = 16, 256
# Another detector watches the share of unknown categories. The known ones are those seen in this
# many rows after the start or an alarm, or in four times as many rows if most values are distinct.
_REFERENCE_ROWS = cython.declare(cython.longlong, 256)
# The categories' shares move together, so a change within this many rows of an alarm is ignored. So
# is one that soon after the start, before a persistent feature has shown how long its runs are.
_SAME_CHANGE = cython.declare(cython.longlong, 100)
# A feature is frozen if a run of equal values has this length, is this many times the second
# longest run so far, and follows at least this many runs.
_LEAST_FREEZE = cython.declare(cython.longlong, 20)
_FREEZE_TIMES = cython.declare(cython.longlong, 4)
_LEAST_RUNS = cython.declare(cython.longlong, 50)
_FIELDS = "early level absence buckets codes is_flag n_seen named_at longest_gap runs last"
_FIELDS += " reported_at known n_known unknown"


@cython.final
@cython.cclass
class Channel:
    """A detector that gets one number per row, starting at row `start`."""

    detector = cython.declare(object, visibility="readonly")
    core: Chain
    start: cython.longlong

    def __init__(self, detector: Any, start: int) -> None:
        self.__setstate__({"detector": detector, "start": start})

    @cython.ccall
    def alarms_at(self, value: cython.double) -> cython.bint:
        self.core.check_idle()
        self.core.feed(cython.address(value), 1)
        return self.core.drift

    def change_point(self) -> int:
        return self.start + self.core.change_point

    def __reduce__(self) -> tuple[Any, ...]:
        return blank, ("channel",), {"detector": self.detector, "start": self.start}

    def __setstate__(self, state: dict) -> None:
        self.detector, self.start = state["detector"], state["start"]
        if self.detector._core is None:
            raise ValueError("damaged pickle: a detector has no core")
        self.core = self.detector._core


@cython.final
@cython.cclass
class Feature:
    """`early` holds the first rows and values, until there are enough for detectors.

    `codes` is `None` unless the values are categories. A flag is a feature whose values have all
    been 1 or boolean. `known` collects categories for `n_known` rows, and then `unknown` watches
    for others. `runs` holds the length of the current run of equal values, the two longest earlier
    runs, and the number of runs.
    """

    early: list
    level = cython.declare(Channel, visibility="readonly")
    absence: Channel
    buckets: list
    known: dict
    n_known: cython.longlong
    unknown: Any
    codes = cython.declare(dict, visibility="readonly")
    is_flag: cython.bint
    n_seen = cython.declare(cython.longlong, visibility="readonly")
    named_at = cython.declare(cython.longlong, visibility="readonly")
    longest_gap: cython.longlong
    reported_at: cython.longlong
    runs: cython.longlong[4]
    last: cython.double

    def __init__(self, row: int) -> None:
        self.early, self.buckets, self.is_flag, self.named_at = [], [], True, row
        self.reported_at, self.known = row, {}

    def channels(self) -> list:
        parts = self.level, self.absence, self.unknown, *self.buckets
        return [part for part in parts if part is not None]

    @cython.cfunc
    def take(self, value: Any, row: cython.longlong, new_detector: Any, lost: cython.bint) -> Any:
        """Learn a value, which is `None` if absent. Return any change's cause and position."""
        present: cython.bint = not isnan(value) if type(value) is float else value is not None
        found: Any = None
        if value is not None:
            self.longest_gap, self.named_at = max(self.longest_gap, row - self.named_at), row
            if present and self.is_flag:
                self.is_flag = type(value) is bool or value == 1
        if self.n_seen < _LEAST_SEEN:
            return self.take_early(value, row, new_detector) if present else None
        if self.codes is not None:
            found = self.take_category(value if present else None, row, new_detector)
        else:
            found = self.take_number(value if present else NAN, row)
        if self.absence is None and not (present or lost):
            self.absence = _replayed(new_detector, np.zeros(min(self.n_seen, _REPLAYED)), row)
        if self.absence is not None and self.absence.alarms_at(NAN if lost else not present):
            found = "categories" if self.is_flag else "missing", self.absence.change_point()
        self.n_seen += present
        return found

    def take_early(self, value: object, row: int, new_detector: Any) -> Any:
        self.early.append((row, value))
        self.n_seen += 1
        if isinstance(value, str) and self.n_seen == 1:
            self.codes = {}
        if self.n_seen < _LEAST_SEEN:
            return None
        early, self.early = dict(self.early), []
        first = max(min(early), row + 1 - _REPLAYED)
        if self.codes is None:
            self.level = Channel(new_detector(True), first)
            self.level.detector.update_many([early.get(i) for i in range(first, row + 1)])
        # A flag that first appears late is a new category, so the earlier rows count as absences.
        first = max(row + 1 - _REPLAYED, 0) if self.is_flag else first
        if row + 1 - first > _LEAST_SEEN:
            gaps = np.array([i not in early for i in range(first, row + 1)])
            self.absence = _replayed(new_detector, gaps, row + 1)
            if self.absence.core.change_point >= 0 and self.is_flag:
                return "categories", self.absence.change_point()
        return None

    @cython.cfunc
    def take_number(self, value: cython.double, row: cython.longlong) -> Any:
        runs: cython.p_longlong = self.runs
        if value == self.last:
            runs[0] += 1
        elif not isnan(value):
            runs[1], runs[2] = max(runs[1], runs[0]), max(runs[2], min(runs[1], runs[0]))
            runs[0], runs[3], self.last = 1, runs[3] + 1, value
        excess: cython.longlong = runs[0] - max(_LEAST_FREEZE, _FREEZE_TIMES * runs[2])
        if excess >= 0 and runs[3] >= _LEAST_RUNS and not self.is_flag and not isnan(value):
            # A frozen value says nothing of the level, and would spoil the model of the noise.
            self.level.alarms_at(NAN)
            return None if excess else ("frozen", row + 1 - runs[0])
        if not self.level.alarms_at(value):
            return None
        cause = CAUSES[self.level.core.cause]
        if self.level.core.watches_spread:
            cause = "spread"
        return "categories" if self.is_flag else cause, self.level.change_point()

    def take_category(self, value: Any, row: int, new_detector: Any) -> Any:
        code = self.codes.get(value, -1)
        if code < 0 and value is not None:
            if len(self.codes) < _NAMED:
                code = self.codes[value] = len(self.codes) % _BUCKETS
            else:
                code = zlib.crc32(value.encode(errors="replace")) % _BUCKETS
        while code >= len(self.buckets):
            past = (
                row - cython.cast(Channel, self.buckets[0], typecheck=True).start
                if self.buckets
                else 0
            )
            self.buckets.append(_replayed(new_detector, np.zeros(min(past, _REPLAYED)), row))
        found = None
        for place, bucket in enumerate(self.buckets):
            alarm = bucket.alarms_at(NAN if value is None else place == code)
            if alarm and bucket.change_point() > self.reported_at + _SAME_CHANGE:
                self.reported_at, found = row, ("categories", bucket.change_point())
        found = self.take_name(value, row, new_detector) or found
        if found:
            self.reported_at, self.n_known, self.unknown = row, 0, None
            # The old categories stay known, since they may recur, as the days of the week do.
            self.known = self.known if len(self.known) < _REPLAYED else {}
        return found

    def take_name(self, value: Any, row: int, new_detector: Any) -> Any:
        """Watch for unknown categories, which the hashed buckets would not reveal."""
        if self.unknown is None:
            if value is not None:
                self.known[value], self.n_known = None, self.n_known + 1
            if self.n_known >= _REFERENCE_ROWS * (4 if 2 * len(self.known) > self.n_known else 1):
                self.unknown = Channel(new_detector(False), row + 1)
            return None
        alarm = self.unknown.alarms_at(NAN if value is None else value not in self.known)
        # Short-lived categories, such as session ids, are all unknown straight away. That is no
        # drift.
        if alarm and self.unknown.detector.change_point > _SAME_CHANGE:
            return "categories", self.unknown.change_point()
        return None

    def __reduce__(self) -> tuple[Any, ...]:
        kinds = self.early, self.level, self.absence, self.buckets, self.codes, self.is_flag
        counts = (
            self.n_seen,
            self.named_at,
            self.longest_gap,
            self.runs,
            self.last,
            self.reported_at,
            self.known,
            self.n_known,
            self.unknown,
        )
        return (
            blank,
            ("monitored feature",),
            dict(zip(_FIELDS.split(), kinds + counts, strict=True)),
        )

    def __setstate__(self, state: dict) -> None:
        # Format 3 had no reference names, and this state has no version of its own.
        state = {"known": {}, "n_known": 0, "unknown": None} | state
        fields: list = [state[name] for name in _FIELDS.split()]
        self.early, self.level, self.absence, self.buckets, self.codes, self.is_flag = fields[:6]
        self.n_seen, self.named_at, self.longest_gap = fields[6:9]
        self.runs = fields[9]
        self.last, self.reported_at, self.known, self.n_known, self.unknown = fields[10:]
        if self.n_seen >= _LEAST_SEEN and self.level is None and self.codes is None:
            raise ValueError("damaged pickle: a feature has no detector")


def _replayed(new_detector: Any, past: Any, row: int) -> Channel:
    """A new detector of a proportion, which has learnt these values from before `row`."""
    channel = Channel(new_detector(False), row - len(past))
    channel.detector.update_many(past)
    return channel


def checked_value(value: Any, name: Any, textual: Any) -> Any:
    """Validate a number, NaN or category. `textual` is `None` if the kind is not yet known."""
    if isinstance(value, bool | np.bool_) and not textual:
        return bool(value)
    if textual is None:
        textual = isinstance(value, str | bytes | enum.Enum)
    if not textual or is_missing(value):
        return feature_value(value, name)
    return str(value)


def kind_of(feature: Feature | None) -> Any:
    return None if feature is None or not feature.n_seen else feature.codes is not None


@cython.cfunc
def _has_only_known_numbers(x: dict, features: dict) -> cython.bint:
    """The common case, in which the row needs no copy."""
    feature: Feature
    for name, value in x.items():
        feature = features.get(name)  # type: ignore[assignment]
        if type(value) is not float or feature is None or feature.level is None:
            return False
        if not isfinite(value):
            return False
    return True


def checked_row(x: Any, features: dict) -> tuple:
    """The row, how many of its values are missing, and whether it has a new name."""
    if type(x) is dict and _has_only_known_numbers(x, features):
        return x, 0, False
    row: dict = {}
    missing: cython.Py_ssize_t = 0
    new: cython.bint = False
    feature: Feature
    for name, value in items_of(x):
        feature = features.get(name)  # type: ignore[assignment]
        new |= feature is None
        if type(value) is float and feature is not None and feature.level is not None:
            missing += isnan(feature_value(value, name))
        else:
            value = checked_value(value, name, kind_of(feature))
            missing += value != value
        row[name] = value
    return row, missing, new


def follow(
    row: dict, features: dict, index: cython.longlong, new_detector: Any, lost: cython.bint
) -> list:
    """Return each drifted feature's name, cause and change point, and each expired one's name.

    A `lost` row keeps the seasons in step, but says nothing of how often a feature is missing.
    """
    found: list = []
    feature: Feature
    for name, feature in features.items():
        change = feature.take(row.get(name), index, new_detector, lost)
        if change is not None:
            found.append((name, *change))
        elif index - feature.named_at > max(_EXPIRY, _EXPIRY_GAPS * feature.longest_gap):
            found.append((name,))
    return found
