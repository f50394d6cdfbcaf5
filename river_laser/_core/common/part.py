"""The base of the compiled classes that keep their state in public numbers and arrays."""

import cython
from cython.cimports.river_laser._core.common.fields import Fields


@cython.cclass
class Part(Fields):
    """A subclass's `bind` checks the sizes of its arrays, and points at their memory."""

    def bind(self) -> None:
        pass

    def __setstate__(self, state: dict) -> None:
        # An array that came out of a buffer may be read-only.
        owned = {name: it.copy() for name, it in state.items() if hasattr(it, "flags")}
        Fields.__setstate__(self, state | owned)
        self.bind()
