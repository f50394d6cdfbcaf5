"""The loops over a row's features for `ShiftScorer`, which has two `ShiftWindows`s per feature."""

import cython
from cython.cimports.libc.math import fabs, hypot, isnan, sqrt
from cython.cimports.river_laser._core.anomaly.shift_windows import ShiftWindows


@cython.cfunc
@cython.exceptval(-1)
def _step(feature: object, level: ShiftWindows, value: cython.double) -> cython.double:
    """Half the absolute change from the previous value. Halving prevents overflow."""
    return fabs(value / 2 - cython.cast(cython.double, feature.previous) / 2) if level.n else 0


@cython.cfunc
def _part(departure: object) -> ShiftWindows:
    if not isinstance(departure, ShiftWindows):
        raise ValueError("damaged pickle: a feature lacks a part")
    cython.cast(ShiftWindows, departure).check_idle()
    return departure


@cython.ccall
def learn_value(feature: object, value: cython.double) -> cython.int:
    level: ShiftWindows = _part(feature.level)
    step: cython.double = _step(feature, level, value)
    _part(feature.spread).feed(cython.address(step), 1)
    level.feed(cython.address(value), 1)
    feature.previous = value
    return 0


def learn_row(features: dict, row: dict, index: object) -> list:
    """Learn a row, and return the names that had values. Each must be in `features`."""
    present: list = []
    value: cython.double
    for name, value in row.items():
        feature = features.get(name)
        if feature is not None:
            feature.named_at = index
            if not isnan(value):
                learn_value(feature, value)
                present.append(name)
    return present


def departures(features: dict, row: dict) -> list:
    """Describe the most extreme window of each known feature that has a value.

    Each item has the name, the window's length, aspect and z-score, and the value's own |z|.
    """
    found: list = []
    value: cython.double
    alone: cython.double
    z: cython.double
    spread_z: cython.double
    for name, value in row.items():
        feature = features.get(name)
        if feature is None or isnan(value):
            continue
        level: ShiftWindows = feature.level
        alone, z, window = level.score(value)
        if fabs(alone) >= fabs(z):
            z, window = alone, 1
        _, spread_z, spread_window = feature.spread.score(_step(feature, level, value))
        if spread_z > fabs(z):
            found.append((name, spread_window, "spread", spread_z, fabs(alone)))
        else:
            found.append((name, window, "level", z, fabs(alone)))
    return found


def leading(found: list) -> tuple:
    """Return the combined size of all the features' deviations, and the largest one or `None`."""
    top = None
    top_z: cython.double = 0
    top_alone: cython.double = 0
    others: cython.double = 0
    z: cython.double
    alone: cython.double
    for departure in found:
        z, alone = fabs(departure[3]), departure[4]
        if z > top_z or (z == top_z and z and alone > top_alone):
            top, top_z, top_alone = departure, z, alone
    if top is None:
        return 0.0, None
    # Each other feature adds its squared z-score, minus the expected value of 1.
    for departure in found:
        if departure is not top:
            alone = departure[4]
            others += min(alone, 1e150) ** 2 - 1
    return hypot(top_z, sqrt(max(others, 0.0))), top
