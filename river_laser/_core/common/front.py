# cython: embedsignature=True, embedsignature.format=clinic
"""The compiled `update` of the public estimators: a Python frame would cost more than the work."""

from typing import Any

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.river_laser._core.common.reals import as_real
from cython.cimports.river_laser._core.common.stream import Stream


@cython.cclass
class Front:
    """A base for Python classes, whose `_core` is a `Stream`. It stays in their `__dict__` too."""

    _stream: Stream

    @property
    def _core(self) -> Any:
        return self._stream

    @_core.setter
    def _core(self, core: Any) -> None:
        self._stream = cython.cast(object, self).__dict__["_core"] = core

    def update(self, x: object) -> None:
        """Learn one value."""
        stream: Stream = self._stream
        if stream is None:
            raise AttributeError(f"{type(self).__name__}.__init__ has not been called")
        value: cython.double = x if type(x) is float else as_real(x)
        if fabs(value) <= stream.limit and not stream.busy:
            stream.consume(cython.address(value), 1)
        else:
            stream.update(x)

    def __reduce_ex__(self, protocol: Any) -> Any:
        # The oldest protocols would try to pickle this base on its own.
        return object.__reduce_ex__(self, max(protocol, 2))
