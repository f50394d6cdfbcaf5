"""The drift ablation overrules constants by name, so a renamed one would silently stay on."""

from pathlib import Path

import river_laser
from benchmarks.drift.rules import RULES

CORE = Path(river_laser.__file__).parent / "_core"


def test_every_rule_names_constants_that_exist():
    for name in {name for rule in RULES.values() for name in rule}:
        module, constant = name.split(".")
        sources = [path.read_text("utf-8") for path in CORE.glob(f"*/{module}.py")]
        assert any(f"\n{constant} = cython.declare(" in source for source in sources), name
