"""The base of the compiled classes whose whole state is their public attributes."""

import functools
import types
from typing import Any

import cython

from river_laser._state.tags import blank, tag_of


@functools.cache
def _names(lineage: tuple) -> list:
    members = [item for base in lineage for item in vars(base).items()]
    return [n for n, it in members if type(it) is types.GetSetDescriptorType and n[0] != "_"]


@cython.cclass
class Fields:
    def __reduce__(self) -> tuple[Any, ...]:
        state = {name: getattr(self, name) for name in _names(self.__class__.__mro__)}
        return blank, (tag_of(type(self)),), state

    def __setstate__(self, state: dict) -> None:
        for name in _names(self.__class__.__mro__):
            setattr(self, name, state[name])
