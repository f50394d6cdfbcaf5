# cython: boundscheck=True, nonecheck=True
"""Updates a metric and the sums behind its interval. In Python this takes five times as long.

The metric, its loss and its formula come from outside, so nothing here knows river.
"""

from __future__ import annotations

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY, NAN, fabs, isfinite, isnan, pow
from cython.cimports.river_laser._core.common.fields import Fields
from cython.cimports.river_laser._core.common.memory import matrix, require
from cython.cimports.river_laser._core.common.reals import as_real, is_missing
from cython.cimports.river_laser._core.common.stream import Stream

from river_laser._core.common.reals import as_weight

# The pairs of labels whose terms are remembered: all those of 64 classes.
_MOST_PAIRS = cython.declare(cython.Py_ssize_t, 4096)


@cython.cclass
class MetricUpdater(Fields):
    """`least` is the metric's lower bound. `mean` is the mean loss, if there are no `sums`."""

    metric = cython.declare(object, visibility="public")
    core = cython.declare(object, visibility="public")
    least = cython.declare(cython.double, visibility="public")
    weights = cython.declare(cython.double, visibility="public")
    square_weights = cython.declare(cython.double, visibility="public")
    n_weights = cython.declare(cython.double, visibility="public")
    weight = cython.declare(cython.double, visibility="public")
    mean = cython.declare(cython.double, visibility="public")
    loss: Any
    add_loss: Any
    sums: Any
    takes_numbers: cython.bint
    window: cython.bint
    half_life: cython.double
    rows: dict | None
    terms: dict | None
    n_pairs: cython.Py_ssize_t

    def bind(self, loss: Any, add_loss: Any, sums: Any, takes_numbers: bool) -> None:
        """Without `loss`, the formula of `sums` reads each row.

        `add_loss` saves computing it twice.
        """
        self.loss, self.add_loss, self.sums = loss, add_loss, sums
        self.takes_numbers = takes_numbers
        if sums is not None:
            self.window, self.half_life = bool(sums.window), sums.half_life or 0
            self.rows, self.terms = ({}, {}) if sums.formula.takes_labels else (None, None)

    @cython.cfunc
    def update(self, y_true: object, y_pred: object, w: object) -> cython.int:
        row = self.row(y_true, y_pred)
        if not (type(w) is float and cython.cast(cython.double, w) == 1):
            w = as_weight(w)
        weight: cython.double = w
        if row is None or isnan(weight):
            self.core.update(None)
        elif weight:
            self.learn(y_true, y_pred, row, w)
        return 0

    def update_with(
        self, other: MetricUpdater, y_true: Any, own: Any, others: Any, gaps: Any, factor: float, /
    ) -> None:
        """Learn two predictions, or neither.

        `gaps` gets their loss difference, or a missing value.
        """
        a, b = self.row(y_true, own), other.row(y_true, others)
        if a is None or b is None:
            gaps.update(None)
            return
        if self.loss is not None:
            gaps.update(factor * (a - b))
        self.learn(y_true, own, a, 1.0)
        other.learn(y_true, others, b, 1.0)

    @cython.cfunc
    def row(self, y_true: object, y_pred: object) -> object:
        """What is kept of a prediction, checked, or `None` if a value is missing."""
        if self.loss is not None:
            term: cython.double = self.term(y_true, y_pred)
            return None if isnan(term) else term
        if _has_gap(y_true) or _has_gap(y_pred):
            return None
        if self.rows is None:
            return self.sums.formula.row(y_true, y_pred)
        try:
            return self.rows[y_true][y_pred]
        except (KeyError, TypeError):
            pass
        row = self.sums.formula.row(y_true, y_pred)
        if self.n_pairs < _MOST_PAIRS:
            self.rows.setdefault(y_true, {})[y_pred] = row
            self.n_pairs += 1
        return row

    @cython.cfunc
    @cython.exceptval(-1, check=True)
    def term(self, y_true: object, y_pred: object) -> cython.double:
        if self.takes_numbers:
            target: cython.double = as_real(y_true, "y_true")
            guess: cython.double = as_real(y_pred, "y_pred")
            if isnan(target) or isnan(guess):
                return NAN
            if type(y_true) is not float or type(y_pred) is not float:
                y_true, y_pred = target, guess
        elif _has_gap(y_true) or _has_gap(y_pred):
            return NAN
        try:
            loss = self.loss(y_true, y_pred)
            if (type(loss) is float or type(loss) is bool) and isfinite(loss):
                return loss
            return as_real(loss, f"the {type(self.metric).__name__} of a row")
        except OverflowError:
            raise ValueError(f"the loss of {y_pred!r} against {y_true!r} overflows") from None

    @cython.cfunc
    def learn(self, y_true: object, y_pred: object, row: object, w: object) -> cython.int:
        if self.add_loss is not None:
            self.add_loss(row, w)
        elif self.takes_numbers:
            self.metric.update(as_real(y_true), as_real(y_pred), w)
        else:
            self.metric.update(y_true, y_pred, w)
        weight: cython.double = w
        if self.loss is not None and cython.cast(cython.double, row) < 0:
            self.least = -INFINITY
        if self.sums is None:
            self.add_to_mean(row, weight)
        else:
            self.add_to_sums(row, weight)
        self.weights += weight
        self.square_weights += weight * weight
        self.n_weights += 1
        return 0

    @cython.cfunc
    def add_to_mean(self, term: cython.double, weight: cython.double) -> cython.int:
        stream: Stream = self.core
        self.weight += weight
        self.mean += weight / self.weight * (term - self.mean)
        # The error of a weighted mean equals that of the plain mean of these linearised terms.
        term += (weight * (stream.n + 1) / self.weight - 1) * (term - self.mean)
        stream.check_idle()
        if not stream.feed(cython.address(term), 1):
            as_real(term)
        return 0

    @cython.cfunc
    def add_to_sums(self, row: object, weight: cython.double) -> cython.int:
        """See `BlockSums` for its attributes."""
        sums = self.sums
        terms = None if self.terms is None else self.terms.get(row)
        if terms is None:
            terms = sums.admit(row)
            if self.terms is not None and len(self.terms) < _MOST_PAIRS:
                self.terms[row] = terms
        filled: cython.Py_ssize_t = sums.filled
        if not filled and sums.count == len(sums.blocks):
            sums.make_space()
        if self.window:
            sums.rows.append((row, weight))
        elif self.half_life:
            weight /= pow(2.0, -filled / self.half_life)
        latest: list = sums.latest
        term: tuple
        for term in terms:
            column: cython.Py_ssize_t = term[0]
            total: cython.double = latest[column]
            latest[column] = total + weight * cython.cast(cython.double, term[1])
        sums.n += 1
        sums.filled = filled + 1
        if filled + 1 == sums.length:
            _close_block(sums, latest)
        return 0


@cython.binding(True)
def update(self: Any, y_true: Any, y_pred: Any, w: Any = 1.0) -> None:
    """Learn one prediction, of weight `w`. It is skipped if a value is missing."""
    updater: MetricUpdater = self._score
    updater.update(y_true, y_pred, w)


def absolute_error(y_true: cython.double, y_pred: cython.double, /) -> float:
    return fabs(y_true - y_pred)


def squared_error(y_true: cython.double, y_pred: cython.double, /) -> float:
    square: cython.double = (y_true - y_pred) * (y_true - y_pred)
    if not isfinite(square):
        raise OverflowError
    return square


@cython.cfunc
def _close_block(sums: object, latest: list) -> cython.int:
    blocks = matrix(sums.blocks)
    count: cython.Py_ssize_t = sums.count
    j: cython.Py_ssize_t
    require(0 <= count < blocks.rows and len(latest) == blocks.columns)
    for j in range(blocks.columns):
        blocks.data[count * blocks.stride + j] = latest[j]
    sums.count, sums.filled, sums.latest = count + 1, 0, [0.0] * blocks.columns
    return 0


@cython.cfunc
def _has_gap(value: object) -> cython.bint:
    """Whether a label, a number or a dict of them is or holds a missing value."""
    if not isinstance(value, dict):
        return is_missing(value)
    for part in value.values():  # noqa: SIM110
        if is_missing(part):
            return True
    return False
