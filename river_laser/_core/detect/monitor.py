"""What the change detectors share: flags, positions, direction and the restart after an alarm."""

import cython
from cython.cimports.libc.stdlib import free
from cython.cimports.river_laser._core.common.memory import resized
from cython.cimports.river_laser._core.common.stream import Stream


@cython.cclass
class Monitor(Stream):
    """Watches for shifts up (`direction` 1), down (-1) or both (0). Subclasses choose the unit."""

    def __cinit__(self) -> None:
        self.set_exponent(1000)
        self.change_point = -1

    def __dealloc__(self) -> None:
        free(self.alarms)

    def position(self) -> cython.longlong:
        """The index in the stream of the value being observed, missing ones included."""
        return self.n + self.n_missing

    def restart(self) -> cython.int:
        """Forget the past."""
        raise NotImplementedError

    def observe(self, value: cython.double) -> cython.int:
        raise NotImplementedError

    def conclude(self, shift: cython.double, change_point: cython.double) -> cython.int:
        """Act on a shift. One in the unwatched direction sets a new level without an alarm."""
        self.warning = False
        if shift * self.direction < 0:
            return self.restart()
        self.drift = True
        self.change_point = cython.cast(cython.longlong, change_point)
        if self.recording:
            self.alarms = resized(self.alarms, self.n_alarms + 1)
            self.alarms[self.n_alarms] = self.position()
            self.n_alarms += 1
        return 0

    def consume(self, values: cython.p_const_double, count: cython.Py_ssize_t) -> cython.Py_ssize_t:
        if self.drift:
            self.drift = False
            self.restart()
        self.observe(values[0])
        self.n += 1
        return 1

    def skip(self) -> cython.int:
        if self.drift:
            self.drift = False
            self.restart()
        return Stream.skip(self)

    def scan(self, values: object) -> list[int]:
        """Take a batch, and return the positions in it of the alarms."""
        self.check_idle()
        start: cython.longlong = self.position()
        self.n_alarms, self.recording = 0, True
        try:
            self.update_many(values)
        finally:
            self.recording = False
        return [int(self.alarms[i] - start) for i in range(self.n_alarms)]

    def save(self) -> dict:
        return Stream.save(self) | {
            "drift": self.drift,
            "warning": self.warning,
            "change_point": self.change_point,
            "direction": self.direction,
        }

    def restore(self, state: dict) -> cython.int:
        self.drift = state["drift"]
        self.warning = state["warning"]
        self.change_point, self.direction = state["change_point"], state["direction"]
        return Stream.restore(self, state)
