"""Formats 1 and 2 named private classes by module path. This leads those paths to their tags."""

from __future__ import annotations

import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

from river_laser._state.tags import blank, resolve

# The modules that are gone, with the tag of each class that they held.
_GONE: dict[str, dict[str, str]] = {
    "_core.stream": {},
    "_core.rows": {"Rows": "rows"},
    "_core.laser": {"Laser": "laser"},
    "_core.autoregression": {"Autoregression": "autoregression"},
    "_core.multiscale": {"Multiscale": "multiscale"},
    "_core.open_end": {"OpenEnd": "open end"},
    "_core.departure": {"Departure": "departure"},
    "_core.detect": {},
    "_core.detect.departure": {"Departure": "departure"},
    "_core.detect.multiscale": {"Multiscale": "multiscale"},
    "_core.detect.novelty": {"Novelty": ""},
    "_core.detect.open_end": {"OpenEnd": "open end"},
    "_core.detect.season": {"Season": "season profile"},
    "_core.detect.step": {"Step": "step"},
    "anomaly._echo": {"Echo": ""},
    "conf._edge": {"Edge": "", "Scale": "", "Proposal": ""},
    "linear_model._coreset": {"Coreset": "coreset"},
    "linear_model._iterates": {"LaserPath": "laser path", "ScalingPath": "scaling path"},
    "linear_model._quantile_fit": {"QuantileFit": "paper fit"},
    "metrics._disguise": {},
}


class Retired:
    """Takes the state of a class that no longer exists, for its owner's migration to read."""


def former_names(**tags: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, for the classes that it once had. An empty tag is `Retired`."""

    def find(name: str) -> Any:
        if name == "blank":
            return blank
        if name not in tags:
            raise AttributeError(name)
        return resolve(tags[name]) if tags[name] else Retired

    return find


def alias_old_modules() -> None:
    for path, tags in _GONE.items():
        module = sys.modules[f"river_laser.{path}"] = ModuleType(f"river_laser.{path}")
        vars(module).update(__getattr__=former_names(**tags), __path__=[])
