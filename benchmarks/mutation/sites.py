"""Finds every place where the source can be broken, and draws a sample of them."""

from __future__ import annotations

import ast
import copy
import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
ARITHMETIC = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult}
ARITHMETIC |= {ast.FloorDiv: ast.Mult, ast.Mod: ast.FloorDiv, ast.LShift: ast.RShift}
ARITHMETIC |= {ast.RShift: ast.LShift, ast.BitAnd: ast.BitOr}
# An ordering either moves its boundary or turns round.
COMPARISONS = {
    ast.Lt: [ast.LtE, ast.GtE],
    ast.LtE: [ast.Lt, ast.Gt],
    ast.Gt: [ast.GtE, ast.LtE],
    ast.GtE: [ast.Gt, ast.Lt],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
    ast.In: [ast.NotIn],
    ast.NotIn: [ast.In],
}
EXTREMES = {"min": "max", "minimum": "maximum", "argmin": "argmax", "any": "all"}
EXTREMES |= {second: first for first, second in EXTREMES.items()}
# The values of these fields are types or decorators.
UNTOUCHED = {"annotation", "returns", "decorator_list", "bases"}
TEXT = (ast.JoinedStr, ast.List, ast.Tuple, ast.ListComp)


@dataclass(frozen=True, eq=False)
class Site:
    """One change of one node. The `id` stays the same when other code is edited."""

    id: str
    path: str
    function: str
    kind: str
    node: ast.AST
    changed: ast.AST
    # The statement of a module or a class that holds it, if it runs at import.
    definition: ast.stmt | None

    @property
    def compiled(self) -> bool:
        return is_compiled(self.path)

    def __str__(self) -> str:
        before, after = (ast.unparse(node)[:90] for node in (self.node, self.changed))
        return f"{self.id} {self.path}:{self.node.lineno} {self.function}: {before}  ->  {after}"


def is_compiled(path: str) -> bool:
    return "/_core/" in path and not path.endswith("__init__.py")


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:8]


def altered(node: ast.AST, **fields: object) -> ast.AST:
    result = copy.copy(node)
    vars(result).update(fields)
    return result


def truth(node: ast.expr) -> ast.expr:
    """Like `bool(node)`, but needs no Python object in the core."""
    return ast.UnaryOp(ast.Not(), ast.UnaryOp(ast.Not(), node))


def is_text(node: ast.AST) -> bool:
    return isinstance(node, TEXT) or isinstance(getattr(node, "value", None), str | bytes)


def is_division(node: ast.AST) -> bool:
    return isinstance(getattr(node, "op", None), ast.Div)


def changes(node: ast.AST, bound: set[str]) -> Iterator[tuple[str, list[ast.AST]]]:
    """Each kind of change that fits the node, with its variants. `bound` names have a value."""
    match node:
        case ast.Constant(value=bool(value)):
            yield "boolean", [ast.Constant(not value)]
        case ast.Constant(value=int(value) | float(value)):
            small = value == 0 or (isinstance(value, int) and value < 10)
            yield "constant", [ast.Constant(value + 1 if small else 2 * value)]
        case ast.BinOp(left, op, right) if type(op) in ARITHMETIC:
            if not is_text(left) and not is_text(right):
                yield "arithmetic", [altered(node, op=ARITHMETIC[type(op)]())]
        case ast.AugAssign(_, op, value) if type(op) in ARITHMETIC and not is_text(value):
            yield "arithmetic", [altered(node, op=ARITHMETIC[type(op)]())]
        case ast.UnaryOp(ast.USub(), operand) if not isinstance(operand, ast.Constant):
            yield "arithmetic", [operand]
        case ast.UnaryOp(ast.Not(), operand):
            yield "logic", [truth(operand)]
        case ast.BoolOp(op):
            yield "logic", [altered(node, op=ast.Or() if isinstance(op, ast.And) else ast.And())]
        case ast.Compare(_, ops):
            for i, op in enumerate(ops):
                swaps = ([*ops[:i], new(), *ops[i + 1 :]] for new in COMPARISONS[type(op)])
                yield "comparison", [altered(node, ops=swap) for swap in swaps]
        case ast.Call(ast.Name(name)) if name in EXTREMES:
            yield "extreme", [altered(node, func=ast.Name(EXTREMES[name]))]
        case ast.Call(ast.Attribute(owner, name)) if name in EXTREMES:
            yield "extreme", [altered(node, func=ast.Attribute(owner, EXTREMES[name]))]
    if is_removable(node, bound):
        yield "deletion", [ast.Pass()]


def is_removable(node: ast.AST, bound: set[str]) -> bool:
    """Without its first assignment a name would only raise a NameError, which is too easy."""
    if isinstance(node, ast.Assign):
        return stored(node) <= bound
    if isinstance(node, ast.Expr):
        return not isinstance(node.value, ast.Constant)
    return isinstance(node, ast.AugAssign | ast.Raise | ast.Break | ast.Continue | ast.Delete)


def stored(node: ast.AST) -> set[str]:
    names = (it for it in ast.walk(node) if isinstance(it, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Store)}


def is_off_limits(node: ast.AST, parent: ast.AST) -> bool:
    """Messages, C types, and code that only a type checker reads."""
    match node:
        case ast.Subscript(ast.Attribute(ast.Name("cython"))) | ast.If(ast.Name("TYPE_CHECKING")):
            return True
    match parent:
        case ast.Call(ast.Attribute(ast.Name("cython"), "declare" | "cast" | "sizeof"), [kind, *_]):
            return node is kind
    return isinstance(node, ast.JoinedStr) or isinstance(parent, ast.Raise)


def sites_in(path: str, tree: ast.Module) -> list[Site]:
    found: list[Site] = []
    repeats: Counter[tuple[str, ...]] = Counter()

    def note(node, scope, definition, kind, variants):
        place = (path, scope, kind, ast.unparse(node))
        repeats[place] += 1
        name = digest(place, repeats[place])
        changed = variants[int(name, 16) % len(variants)]
        if "/_core/table/" in path and kind == "arithmetic" and is_division(changed):
            # These modules divide as Python does, so `/` would turn their C integers to doubles.
            changed = altered(changed, op=ast.FloorDiv())
        found.append(Site(name, path, scope, kind, node, changed, definition))

    def walk(node, scope, bound, running, definition):
        for kind, variants in changes(node, bound):
            note(node, scope, definition, kind, variants)
        if isinstance(node, ast.If | ast.IfExp):
            forced = [ast.Constant(True), ast.Constant(False), ast.UnaryOp(ast.Not(), node.test)]
            note(node.test, scope, definition, "condition", forced)
        if isinstance(node, (*FUNCTIONS, ast.ClassDef)):
            scope = f"{scope}.{node.name}".lstrip(".")
            bound = {it.arg for it in ast.walk(getattr(node, "args", node)) if type(it) is ast.arg}
        for field, value in ast.iter_fields(node):
            inside = running or (field == "body" and isinstance(node, FUNCTIONS))
            # A name that one branch binds has no value in the other.
            known = set(bound)
            for child in value if isinstance(value, list) else [value]:
                if not isinstance(child, ast.AST) or field in UNTOUCHED:
                    continue
                if not is_off_limits(child, node):
                    holder = child if isinstance(child, ast.stmt) else definition
                    walk(child, scope, known, inside, None if inside else holder)
                if isinstance(child, ast.stmt) and getattr(child, "value", child) is not None:
                    known |= stored(child)

    walk(tree, "", set(), False, None)
    return found


def parse_package(root: Path) -> dict[str, ast.Module]:
    files = sorted((root / "river_laser").rglob("*.py"))
    return {it.relative_to(root).as_posix(): ast.parse(it.read_text("utf-8")) for it in files}


def sample(sites: Iterable[Site], seed: int, count: int) -> list[Site]:
    """A uniform sample, most of which is drawn again after an edit elsewhere."""
    return sorted(sites, key=lambda site: digest(seed, site.id))[:count]
