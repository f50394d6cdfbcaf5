"""The mutation benchmark's sites, and the one program that holds all their mutants."""

import ast
import sys
import types

import pytest

from benchmarks.mutation.schemata import number_of, rewritten
from benchmarks.mutation.sites import sample, sites_in

PATH = "river_laser/example.py"
SOURCE = '''
"""A docstring."""
from __future__ import annotations

LIMIT = 10

def total(values: list[float], start: Literal[1] = 0) -> float:
    """Another."""
    result = start
    for value in values:
        if not value < LIMIT:
            raise ValueError(f"{value + 1} is " + "too large")
        result += max(value, start)
    return result
'''


def sites_of(source):
    tree = ast.parse(source)
    return tree, sites_in(PATH, tree)


def test_the_sites_are_in_the_code_and_not_in_its_types_or_its_words():
    found = [(site.kind, ast.unparse(site.node)[:17]) for site in sites_of(SOURCE)[1]]
    assert sorted(found) == [
        ("arithmetic", "result += max(val"),
        ("comparison", "value < LIMIT"),
        ("condition", "not value < LIMIT"),
        ("constant", "0"),
        ("constant", "10"),
        ("deletion", "raise ValueError("),
        ("deletion", "result += max(val"),
        ("extreme", "max(value, start)"),
        ("logic", "not value < LIMIT"),
    ]


def test_a_sample_survives_an_edit_elsewhere():
    before, after = (sites_of(text)[1] for text in (SOURCE, "\n\n" + SOURCE + "def f(): return 1"))
    first, second = ([site.id for site in sample(sites, 3, 9)] for sites in (before, after[:-1]))
    assert first == second != [site.id for site in sample(before, 4, 9)]


def behaviour(source):
    names, found = {}, []
    exec(source, names)
    for values in ([-1, 2, 3], [10], [15]):
        try:
            found.append(names["total"](values))
        except ValueError:
            found.append("refused")
    return found


@pytest.mark.parametrize("place", range(9))
def test_the_switch_turns_on_one_change_and_no_other(place, monkeypatch):
    tree, sites = sites_of(SOURCE)
    program, site, active = rewritten({PATH: tree}, sites)[PATH], sites[place], set()
    switch = types.SimpleNamespace(mutant_is_on=active.__contains__)
    monkeypatch.setitem(sys.modules, "mutation_switch", switch)
    assert behaviour(program) == behaviour(SOURCE) == [5, "refused", "refused"]

    class Edit(ast.NodeTransformer):
        def visit(self, node):
            return site.changed if node is site.node else self.generic_visit(node)

    active.add(number_of(site))
    assert behaviour(program) == behaviour(ast.unparse(Edit().visit(tree))) != behaviour(SOURCE)
