"""The base of every compiled consumer of a stream: input checks, units, the GIL and pickling."""

from typing import Any

import cython
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.libc.float import DBL_MAX
from cython.cimports.libc.math import fabs, frexp, isfinite, isinf, isnan, ldexp
from cython.cimports.libc.time import CLOCKS_PER_SEC, clock, clock_t
from cython.cimports.river_laser._core.common.memory import doubles, require
from cython.cimports.river_laser._core.common.pair import both, half, load, pair, plus
from cython.cimports.river_laser._core.common.reals import as_real

from river_laser._state.formats import FORMAT, current_state
from river_laser._state.tags import blank, tag_of

# The slowest stream takes well under a second over this many values.
_SLICE = cython.declare(cython.Py_ssize_t, 1 << 15)
_LOOKS_A_SECOND = cython.declare(cython.int, 5)


@cython.cclass
class Stream:
    """Counts values, and holds their unit: the power of two that they are divided by.

    Working in that unit keeps squares of 1e-250 or 1e200 representable, and changes no digit.
    The unit starts tiny and only ever grows.
    """

    def __cinit__(self) -> None:
        self.set_exponent(-1000)

    def set_exponent(self, exponent: cython.int) -> None:
        self.exponent = exponent
        self.scale = ldexp(1.0, -exponent)
        self.limit = ldexp(1.0, exponent + 100) if exponent < 920 else DBL_MAX

    def make_room(self, value: cython.double) -> None:
        """Grow the unit to the size of `value`."""
        exponent: cython.int = 0
        frexp(value, cython.address(exponent))
        exponent = min(exponent, 1000)
        if value != 0 and exponent > self.exponent:
            self.shrink(exponent - self.exponent)
            self.set_exponent(exponent)

    def shrink(self, bits: cython.int) -> None:
        """Restate all sums in a unit 2**bits times larger."""

    def consume(self, values: cython.p_const_double, count: cython.Py_ssize_t) -> cython.Py_ssize_t:
        """Learn one or more values, stopping before any beyond `limit`. Return how many."""
        raise NotImplementedError

    def skip(self) -> cython.int:
        self.n_missing += 1
        return 0

    def feed(self, values: cython.p_const_double, count: cython.Py_ssize_t) -> cython.Py_ssize_t:
        """Take the values before the first infinite one, and return how many that is."""
        done: cython.Py_ssize_t = 0
        while done < count:
            if not fabs(values[done]) <= self.limit:
                if isnan(values[done]):
                    self.skip()
                    done += 1
                    continue
                if isinf(values[done]):
                    break
                self.make_room(values[done])
            done += self.consume(values + done, count - done)
        return done

    def feed_in_slices(
        self, values: cython.p_const_double, count: cython.Py_ssize_t
    ) -> cython.Py_ssize_t:
        """Like `feed`, but check for Ctrl-C now and then. Each check must wait for the GIL."""
        done: cython.Py_ssize_t = 0
        looked: clock_t = clock() if count > _SLICE else 0
        while count - done > _SLICE:
            taken: cython.Py_ssize_t = self.feed(values + done, _SLICE)
            done += taken
            if taken < _SLICE:
                return done
            if clock() - looked > CLOCKS_PER_SEC // _LOOKS_A_SECOND:
                looked = clock()
                with cython.gil:
                    PyErr_CheckSignals()
        return done + self.feed(values + done, count - done)

    def check_idle(self) -> cython.int:
        if self.busy:
            raise RuntimeError("another thread is updating this estimator; give each its own")
        return 0

    def update(self, x: object, /) -> None:
        value: cython.double = as_real(x)
        if self.busy:
            self.check_idle()
        self.feed(cython.address(value), 1)

    def update_many(self, X: Any) -> None:
        count: cython.Py_ssize_t = len(X)
        values: cython.p_const_double = doubles(X, count)
        finite: cython.Py_ssize_t = count
        if count == 0:
            return
        self.check_idle()
        # An infinite value must leave the state unchanged. For a large batch, saving the state to
        # roll back to is cheaper than checking the batch first.
        before = self.save() if count > 100 * self.__sizeof__() else None
        look_first: cython.bint = before is None
        self.busy = True
        try:
            with cython.nogil:
                if look_first:
                    finite = _first_infinite(values, count)
                if finite == count:
                    finite = self.feed_in_slices(values, count)
        finally:
            self.busy = False
        if finite < count:
            if before is not None:
                self.restore(before)
            as_real(values[finite], f"X[{finite}]")

    def save(self) -> dict:
        return {"n": self.n, "n_missing": self.n_missing, "exponent": self.exponent}

    def restore(self, state: dict) -> cython.int:
        self.n = state["n"]
        self.n_missing = state["n_missing"]
        require(0 <= self.n < 1 << 60 and 0 <= self.n_missing < 1 << 60)
        require(-1000 <= state["exponent"] <= 1000)
        self.set_exponent(state["exponent"])
        return 0

    def __reduce__(self) -> tuple[Any, ...]:
        self.check_idle()
        return blank, (tag_of(type(self)),), {"format": FORMAT, **self.save()}

    def __deepcopy__(self, memo: dict) -> Any:
        """A saved state shares nothing with its owner, so it needs no copying of its own."""
        self.check_idle()
        twin: Stream = blank(type(self))
        twin.restore(self.save())
        return twin

    def __setstate__(self, state: dict) -> None:
        self.restore(current_state(self, state, "format"))


def _first_infinite(values: cython.p_const_double, count: cython.Py_ssize_t) -> cython.Py_ssize_t:
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    total: pair
    for i in range(0, count, 64):
        if i + 64 <= count:
            # If a block's sum is finite, so are all its values.
            total = both(0, 0)
            for j in range(i, i + 64, 4):
                total = plus(total, plus(load(values + j), load(values + j + 2)))
            if isfinite(half(total, 0) + half(total, 1)):
                continue
        for j in range(i, min(i + 64, count)):
            if isinf(values[j]):
                return j
    return count
