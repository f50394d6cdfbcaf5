"""The loops over a row's features, for the scorer that follows each with two `Departure`s."""

import cython
from cython.cimports.libc.math import fabs, hypot, isnan, sqrt
from cython.cimports.river_laser._core.anomaly.departure import Departure


@cython.cfunc
@cython.exceptval(-1)
def _step(feature: object, level: Departure, value: cython.double) -> cython.double:
    """Halved, so that none overflows."""
    return fabs(value / 2 - cython.cast(cython.double, feature.previous) / 2) if level.n else 0


@cython.cfunc
def _part(departure: object) -> Departure:
    if not isinstance(departure, Departure):
        raise ValueError("damaged pickle: a feature lacks a part")
    cython.cast(Departure, departure).check_idle()
    return departure


@cython.ccall
def learn_value(feature: object, value: cython.double) -> cython.int:
    level: Departure = _part(feature.level)
    step: cython.double = _step(feature, level, value)
    _part(feature.spread).feed(cython.address(step), 1)
    level.feed(cython.address(value), 1)
    feature.previous = value
    return 0


def learn_row(features: dict, row: dict, index: object) -> list:
    """Return the names that had values. Each must have its feature."""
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
    """For each known feature with a value: its name, the length, aspect and z of its most
    surprising stretch, and the value's own |z|.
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
        level: Departure = feature.level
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
    """The size of all those departures together, and the largest of them, or `None`."""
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
    # The other features add what their own values have beyond the 1 each that is expected.
    for departure in found:
        if departure is not top:
            alone = departure[4]
            others += min(alone, 1e150) ** 2 - 1
    return hypot(top_z, sqrt(max(others, 0.0))), top
