"""Writes all the mutants into one program, each behind a call of `mutant_is_on(number)`.

This is the method of mutant schemata (Untch, Offutt and Harrold, 1993). It needs one build in all.
"""

from __future__ import annotations

import ast
import copy
from collections.abc import Mapping

from benchmarks.mutation.sites import FUNCTIONS, Site, altered, is_compiled, stored, truth

PYTHON_IMPORT = "from mutation_switch import mutant_is_on"
CORE_IMPORT = "from cython.cimports.river_laser._core.common.mutation_switch import mutant_is_on"


def switch(site: Site) -> ast.expr:
    return ast.Call(ast.Name("mutant_is_on"), [ast.Constant(number_of(site))], [])


def number_of(site: Site) -> int:
    """It depends on no other site, so a module whose mutants are the same is not compiled again."""
    return int(site.id[:6], 16) + 1


def guarded(site: Site, original: ast.AST) -> ast.AST:
    if isinstance(original, ast.stmt):
        return ast.If(switch(site), [site.changed], [original])
    if (
        site.compiled
        and site.kind == "arithmetic"
        and isinstance(vars(original).get("op"), ast.Add)
    ):
        # Cython cannot choose between two sums if their left side is a C array.
        negated = ast.UnaryOp(ast.USub(), site.node.right)
        return altered(original, right=ast.IfExp(switch(site), negated, original.right))
    original = truth(original) if site.kind == "condition" else original
    return ast.IfExp(switch(site), site.changed, original)


def users_of(site: Site, trees: Mapping[str, ast.Module]) -> list[ast.AST]:
    """The functions that may depend on a site that runs at import, such as a constant."""
    if isinstance(site.definition, FUNCTIONS):
        return [site.definition]
    names = stored(site.definition)
    module = site.path.removesuffix(".py").replace("/", ".")
    users = []
    for path, tree in trees.items():
        imports = [node for node in tree.body if isinstance(node, ast.ImportFrom)]
        if path == site.path or any(imports_from(node, module) for node in imports):
            functions = [node for node in ast.walk(tree) if isinstance(node, FUNCTIONS)]
            users += [it for it in functions if path == site.path or mentions(it, names)]
    return users


def mentions(function: ast.AST, names: set[str]) -> bool:
    return any(vars(it).get(key) in names for it in ast.walk(function) for key in ("id", "attr"))


def imports_from(node: ast.ImportFrom, module: str) -> bool:
    return module in [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]


def rewritten(trees: Mapping[str, ast.Module], sites: list[Site]) -> dict[str, str]:
    """The new source of each file that has a mutant, or that uses one."""
    at_node: dict[ast.AST, list[Site]] = {}
    probes: dict[ast.AST, list[Site]] = {}
    # A condition is wrapped last, since that makes a truth value of it.
    for site in sorted(sites, key=lambda site: (site.kind == "condition", site.id)):
        at_node.setdefault(site.node, []).append(site)
        for user in users_of(site, trees) if site.definition else []:
            probes.setdefault(user, []).append(site)

    def rebuilt(node):
        if isinstance(node, list):
            return [rebuilt(item) for item in node]
        if not isinstance(node, ast.AST):
            return node
        result = copy.copy(node)
        vars(result).update((name, rebuilt(value)) for name, value in ast.iter_fields(node))
        for site in probes.get(node, []):
            result.body.insert(preamble(result), ast.Expr(switch(site)))
        for site in at_node.get(node, []):
            result = guarded(site, result)
        return result

    sources = {}
    for path, tree in trees.items():
        if any(node in at_node or node in probes for node in ast.walk(tree)):
            module = rebuilt(tree)
            statement = CORE_IMPORT if is_compiled(path) else PYTHON_IMPORT
            module.body.insert(preamble(module), ast.parse(statement).body[0])
            sources[path] = ast.unparse(module) + "\n"
    return sources


def preamble(node: ast.Module | ast.FunctionDef) -> int:
    """How many statements must stay first: a docstring, and imports from `__future__`."""
    futures = sum(getattr(statement, "module", "") == "__future__" for statement in node.body)
    return futures + (ast.get_docstring(node) is not None)
