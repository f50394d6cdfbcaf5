"""Modules that are slow to import, and that many programs never use."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

__all__ = ["conf", "integrate", "lapack", "nw", "optimize", "special"]


class _Deferred:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        value = getattr(importlib.import_module(self._module), name)
        setattr(self, name, value)
        return value


if TYPE_CHECKING:
    import narwhals.stable.v2 as nw
    from river import conf
    from scipy import integrate, optimize, special
    from scipy.linalg import lapack
else:
    nw = _Deferred("narwhals.stable.v2")
    conf = _Deferred("river.conf")
    integrate = _Deferred("scipy.integrate")
    optimize = _Deferred("scipy.optimize")
    special = _Deferred("scipy.special")
    lapack = _Deferred("scipy.linalg.lapack")
