"""Runs every example in the docstrings, the README and the docs."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import pytest

import river_laser
from river_laser import cli

ROOT = Path(__file__).parent.parent
MODULES = [module.name for module in pkgutil.walk_packages(river_laser.__path__, "river_laser.")]
TUTORIAL = ROOT / "docs" / "tutorial.md"
PAGES = {ROOT / "README.md", *ROOT.glob("docs/**/*.md")} - {TUTORIAL}
GUIDES = sorted(page for page in PAGES if "```python" in page.read_text("utf-8"))
EXTRAS = {"pandas", "polars", "dask", "emcee", "matplotlib"}


def run(examples):
    for extra in EXTRAS:
        if any(re.search(rf"\b(import|from) {extra}\b", e.source) for e in examples.examples):
            pytest.importorskip(extra)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    assert runner.run(examples).failed == 0


@pytest.mark.parametrize("name", [name for name in MODULES if "._core" not in name])
def test_docstrings(name):
    for module, extra in (("distributed", "dask"), ("plot", "matplotlib")):
        if f".{module}" in name:
            pytest.importorskip(extra)
    for examples in doctest.DocTestFinder().find(importlib.import_module(name)):
        run(examples)


def blocks_of(page):
    """Each `python` block must print the `text` block that follows it, or nothing."""
    pattern = r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?"
    found = re.findall(pattern, page.read_text("utf-8"), re.M | re.S)
    return [doctest.Example(f"exec({code!r})", output) for code, output in found]


def run_together(blocks, page):
    run(doctest.DocTest(blocks, {"__name__": "__main__"}, page.name, str(page), 0, None))


@pytest.mark.parametrize("page", GUIDES, ids=lambda page: page.name)
def test_each_example_of_a_guide_runs_alone(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    for block in blocks_of(page):
        run_together([block], page)


def test_the_tutorial_runs_in_order_and_saves_the_pictures_that_it_shows(monkeypatch, tmp_path):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    monkeypatch.chdir(tmp_path)
    run_together(blocks_of(TUTORIAL), TUTORIAL)
    pyplot.close("all")
    shown = re.findall(r"\(img/(.*?)\)", TUTORIAL.read_text("utf-8"))
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(shown) != []


def test_the_readmes_command_prints_what_it_shows(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    readme = (ROOT / "README.md").read_text("utf-8")
    command, shown = re.search(
        r"river-laser (alerts .*?)\n.*?```text\n(.*?)```", readme, re.S
    ).groups()
    assert cli.main(command.split()) == 0
    assert capsys.readouterr().out == shown
