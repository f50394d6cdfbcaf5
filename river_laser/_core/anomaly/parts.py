"""The switch with which the ablation benchmark and the tests leave out one part of a scorer."""

import cython

# In the order of parts.pxd.
NOVELTY_PARTS: tuple = ("value", "mean", "season", "step", "spread", "fall", "recent scale")
NOVELTY_PARTS += ("padding", "sparse", "resolution", "outliers", "lasting", "heavy tail", "cycles")
NOVELTY_PARTS += ("schedule", "young season", "steepness")
PATTERN_PARTS = ("shape of 4", "shape of 16", "shape of 64", "residual", "row", "dependence")
JOINT_PARTS = ("distance", "single row", "many features", "gross fault")
_NAMES = NOVELTY_PARTS + PATTERN_PARTS + JOINT_PARTS
_left_out = cython.declare(cython.int, -1)


def leave_out(name: str | None) -> None:
    """Disable one part in every scorer until the next call. `None` restores all parts."""
    global _left_out
    _left_out = -1 if name is None else _NAMES.index(name)


def in_use(name: str) -> bool:
    return _left_out < 0 or _NAMES[_left_out] != name


def uses(part: cython.int) -> cython.bint:
    return part != _left_out
