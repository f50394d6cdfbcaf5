"""Turns dict rows into the rows of an array."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, isnan
from cython.cimports.river_laser._core.common.memory import Array, matrix, require
from cython.cimports.river_laser._core.common.reals import as_real, feature_value, items_of

from river_laser._state import format_1
from river_laser._state.tags import blank

MAX_FEATURES = 1000


def _state(lead: int, absent: float, names: list, rows: np.ndarray) -> dict:
    return {"lead": lead, "absent": absent, "names": names, "rows": rows}


def check_feature_count(known: Any, names: Any) -> list:
    """Return the names that are new, or refuse them if they pass the limit."""
    new = [name for name in names if name not in known]
    if new and len(known) + len(new) > MAX_FEATURES:
        raise ValueError(
            f"feature {new[max(MAX_FEATURES - len(known), 0)]!r} is beyond the limit of "
            f"{MAX_FEATURES:,} features; select fewer, or hash them with "
            "river.preprocessing.FeatureHasher"
        )
    return new


@cython.cclass
class Rows:
    """Rows that wait to be learnt together: `lead` columns, such as a target, then the features."""

    columns = cython.declare(dict, visibility="readonly")
    count = cython.declare(cython.Py_ssize_t, visibility="readonly")
    lead: cython.Py_ssize_t
    absent: cython.double
    width: cython.Py_ssize_t
    capacity: cython.Py_ssize_t
    memory: Any

    def __init__(self, lead: int, absent: float) -> None:
        self.__setstate__(_state(lead, absent, [], np.empty((0, lead))))

    def __reduce__(self) -> tuple[Any, ...]:
        return (
            blank,
            ("rows",),
            _state(self.lead, self.absent, list(self.columns), self.view().copy()),
        )

    def __setstate__(self, saved: Any) -> None:
        state = format_1.rows(saved) if isinstance(saved, tuple) else saved
        self.lead, self.absent = state["lead"], state["absent"]
        names, rows = state["names"], state["rows"]
        self.columns = {name: i for i, name in enumerate(names)}
        require(self.lead in (0, 2) and len(names) == len(self.columns))
        require(np.shape(rows)[1:] == (self.lead + len(names),))
        self.memory = bytearray(np.asarray(rows, dtype=float).tobytes())
        self.count = self.capacity = len(rows)
        self.width = self.lead + len(names)

    def view(self) -> np.ndarray:
        return np.ndarray((self.count, self.width), buffer=self.memory)

    def commit(self, attributes: dict, learnt: dict) -> None:
        """Update a learner's attributes and clear the rows, in a step that Ctrl-C cannot split."""
        # Old values are freed last, since freeing can run Python code.
        replaced = dict(attributes)  # noqa: F841
        attributes.update(learnt)
        self.count = 0

    def resize(self, length: int) -> None:
        width: cython.Py_ssize_t = self.lead + len(self.columns)
        memory = bytearray(8 * length * width)
        array: np.ndarray = np.ndarray((length, width), buffer=memory)
        array[: self.count, : self.width] = self.view()
        array[: self.count, self.width :] = self.absent
        self.memory, self.capacity, self.width = memory, length, width

    def register(self, names: list) -> bool:
        """Give a column to each name that has none. Return whether there was one."""
        new = check_feature_count(self.columns, names)
        for name in new:
            self.columns[name] = len(self.columns)
        if new:
            self.resize(self.capacity)
        return bool(new)

    def add(
        self,
        x: object,
        y: object = 0.0,
        w: cython.double = 1.0,
        limit: cython.double = INFINITY,
        check_names: Any = None,
    ) -> bool:
        """Append y, w and the features as a row. If a value is missing, only return False.

        Raise OverflowError if w times the squared length of (1, *x) is above `limit`.
        `check_names` is called with the names, if some are new.
        """
        square: cython.double = 1
        target: cython.double = as_real(y, "y")
        missing: cython.bint = isnan(target) or isnan(w)
        unknown: cython.bint = False
        number: cython.double
        i: cython.Py_ssize_t
        if self.count == self.capacity:
            self.resize(2 * self.count + 8)
        # Converting a value can run arbitrary code, so a reference keeps this memory alive.
        memory: bytearray = self.memory
        width: cython.Py_ssize_t = self.width
        row: cython.p_double = cython.cast(cython.p_double, cython.cast(cython.p_char, memory))
        row += self.count * width
        for i in range(width):
            row[i] = self.absent
        for name, value in items_of(x):
            number = feature_value(value, name)
            missing |= isnan(number)
            square += number * number
            column = self.columns.get(name)
            if column is None:
                unknown = True
            else:
                i = column
                require(0 <= i < width - self.lead)
                row[self.lead + i] = number
        if missing or w == 0:
            return not missing
        if w * square > limit:
            raise OverflowError("the row is too large")
        if unknown:
            names = [name for name, _ in items_of(x)]
            if check_names is not None:
                check_names(names)
            if not self.register(names):
                raise ValueError("the row's names changed while it was being read")
            return self.add(x, y, w)
        if self.lead:
            row[0], row[1] = target, w
        self.count += 1
        return True

    def take(self, names: list, columns: list, start: int, block: int) -> int:
        """Append rows of the columns until there are `block`. Return the first row not taken."""
        stop = min(len(columns[0]), start + block - self.count)
        end = self.count + stop - start
        if end > self.capacity:
            self.resize(max(min(2 * end, block), end))
        rows: cython.p_double = cython.cast(
            cython.p_double, cython.cast(cython.p_char, self.memory)
        )
        rows += self.count * self.width
        width: cython.Py_ssize_t = self.width
        length: cython.Py_ssize_t = stop - start
        sources = cython.declare(cython.p_double[1002])
        offsets = cython.declare(cython.Py_ssize_t[1002])
        j: cython.Py_ssize_t
        i: cython.Py_ssize_t
        values: Array
        if len(names) < len(self.columns):
            for i in range(length * width):
                rows[i] = self.absent
        places: list = [*range(self.lead), *[self.lead + self.columns[name] for name in names]]
        require(len(places) == len(columns) <= 1002 and 0 <= start <= stop)
        for j in range(len(places)):
            values, offsets[j] = matrix(columns[j]), places[j]
            require(0 <= offsets[j] < width and stop <= values.columns)
            sources[j] = values.data + cython.cast(cython.Py_ssize_t, start)
        for i in range(length):
            for j in range(len(places)):
                rows[i * width + offsets[j]] = sources[j][i]
        self.count = end
        return stop


def dot(x: object, weights: dict, means: Any) -> float:
    """The sum of weight times value. A feature's mean stands in for a missing value."""
    total: cython.double = 0
    number: cython.double
    for name, value in items_of(x):
        number = feature_value(value, name)
        weight = weights.get(name)
        if weight is not None:
            if isnan(number):
                number = means[name]
            total += cython.cast(cython.double, weight) * number
    return total
