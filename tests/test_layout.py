"""Imports run one way, and only `_river` knows river's private names."""

import ast
import graphlib
import pickle
import pickletools
import re
from pathlib import Path

import pytest

import river_laser
from river_laser._state import tags
from tests.estimators import CASES, stream

SOURCE = Path(river_laser.__file__).parent
# Each part may import those before it.
ORDER = """_state _core _river _common bandwidth _matrix stats covariance merging convergence
linear_model metrics conf drift anomaly time_series evaluate monitor distributed plot _tour cli
__main__""".split()  # noqa: SIM905
CORE_ORDER = ["common", "stages", "variance", "season", "drift", "anomaly", "regress", "forecast"]
CORE_ORDER += ["score", "summary", "table"]
FILES = {
    ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in SOURCE.rglob("*.py")
}


def imports_of(module):
    """The modules of ours that it imports, at any depth of its code."""
    found = set()
    for node in ast.walk(ast.parse(FILES[module].read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            found |= {f"{node.module}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
    ours = {name.partition("river_laser.")[2] for name in found} - {""}
    return {name if name in FILES else name.rpartition(".")[0] for name in ours} - {module, ""}


GRAPH = {module: imports_of(module) for module in FILES if module != "__init__"}


def rank(module):
    part, *rest = module.split(".")
    return ORDER.index(part), CORE_ORDER.index(rest[0]) if part == "_core" and rest else 0


def test_no_import_runs_upward():
    assert len(GRAPH) > 100 and "_core.common.stream" in GRAPH["_core.drift.chain"]
    assert not [(a, b) for a, targets in GRAPH.items() for b in targets if rank(b) > rank(a)]


def test_there_is_no_circle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) >= len(GRAPH)


def test_the_core_never_imports_river():
    core = [path for name, path in FILES.items() if name.startswith(("_core", "_state"))]
    assert not [p for p in core if re.search(r"(from|import) river\b", p.read_text("utf-8"))]


def test_rivers_private_names_stay_behind_one_door():
    private = "_supervised|_last_step|_transform_one|_wrapped_model|_get_params|_unit_test|_fmt"
    pattern = re.compile(rf"\b({private}|_eval\b|_getframe|_LEARN_|river\.__version__)")
    users = {name for name, path in FILES.items() if pattern.search(path.read_text("utf-8"))}
    assert {name.partition(".")[0] for name in users} == {"_river"}


def test_only_the_tests_of_the_benchmarks_import_them():
    folder = Path(__file__).parent
    pattern = re.compile(r"^(from|import) benchmarks", re.M)
    users = {p.parent.name for p in folder.rglob("*.py") if pattern.search(p.read_text("utf-8"))}
    assert users == {"benchmarks"}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_pickle_names_no_private_module(case):
    data = pickle.dumps(case.fed(stream(700)), protocol=3)
    named = {name for op, name, _ in pickletools.genops(data) if op.name == "GLOBAL"}
    private = {name for name in named if re.match(r"river_laser\S*\._", name)}
    assert private <= {"river_laser._state.tags blank"}


def test_every_tag_names_something():
    assert all(callable(tags.resolve(tag)) for tag in tags.HOMES)
    with pytest.raises(ValueError, match="upgrade"):
        tags.blank("a part from the future")
