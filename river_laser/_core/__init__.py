"""Compiled recursions: numbers in, numbers out, no river imports."""

import importlib.util

_spec = importlib.util.find_spec(f"{__name__}.variance.laser")
if _spec is None or _spec.origin is None or _spec.origin.endswith(".py"):
    raise ImportError(
        f"river_laser's core is not compiled in {__path__[0]}. Run `pip install -e .` at the root "
        "of the checkout, or leave the checkout to use a copy installed with `pip install .`."
    )
