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
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page, monkeypatch):
    """A `python` block runs alone, and must print the `text` block that follows it, or nothing."""
    monkeypatch.chdir(ROOT)
    for code, output in re.findall(
        r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", page.read_text("utf-8"), re.M | re.S
    ):
        examples = [doctest.Example(f"exec({code!r})", output)]
        run(doctest.DocTest(examples, {"__name__": "__main__"}, page.name, str(page), 0, None))


def test_the_readmes_command_prints_what_it_shows(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    readme = (ROOT / "README.md").read_text("utf-8")
    command, shown = re.search(
        r"river-laser (alerts .*?)\n.*?```text\n(.*?)```", readme, re.S
    ).groups()
    assert cli.main(command.split()) == 0
    assert capsys.readouterr().out == shown
