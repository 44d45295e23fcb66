"""A function's code again, with each branch and each body of a loop made a region for `merging`.

The source is used only if it compiles to the code that is running. Otherwise nothing is rewritten.
"""

import ast
import copy
import functools
import linecache
import types
from collections.abc import Iterator
from typing import Any

_SCOPES = ast.FunctionDef, ast.Lambda, ast.GeneratorExp, ast.ListComp, ast.SetComp, ast.DictComp
# These would mean something else inside a nested function.
_BOUND = (
    ast.Yield, ast.YieldFrom, ast.Await, ast.Nonlocal, ast.Import, ast.ImportFrom,
    ast.FunctionDef, ast.ClassDef, ast.Match,
)  # fmt: skip
_REGION = """
if False: {names}__fastga_how__ = None
def __fastga_body__():
    {declaration}
    return "", None
__fastga_how__, __fastga_value__ = __fastga_region__(__fastga_body__)
"""


def _own(node: ast.AST) -> Iterator[ast.AST]:
    """Yield a node and those in it that are in the same scope."""
    yield node
    if not isinstance(node, _SCOPES):
        for child in ast.iter_child_nodes(node):
            yield from _own(child)


def _assigns(expression: ast.AST) -> bool:
    return any(isinstance(inner, ast.NamedExpr) for inner in ast.walk(expression))


def _movable(*nodes: ast.AST) -> bool:
    return not any(
        isinstance(inner, _BOUND)
        or getattr(inner, "id", None) in ("super", "locals", "vars")
        or (isinstance(inner, ast.ExceptHandler) and inner.name)
        or (isinstance(inner, _SCOPES) and _assigns(inner))
        for node in nodes
        for inner in ast.walk(node)
    )


def _parse(text: str, like: ast.AST) -> Any:
    statements = ast.parse(text).body
    for node in (node for statement in statements for node in ast.walk(statement)):
        ast.copy_location(node, like)
    return statements


class _Exits(ast.NodeTransformer):
    """Turns each way out of a region into a return that names it."""

    def __init__(self, is_loop_body: bool) -> None:
        self.is_loop_body, self.found = is_loop_body, set[str]()
        self._inner_loops = 0

    def _leave(self, node: Any, how: str) -> Any:
        self.found.add(how)
        (leaving,) = _parse(f"return {how!r}, None", node)
        leaving.value.elts[1] = getattr(node, "value", None) or leaving.value.elts[1]
        return leaving

    def visit(self, node: Any) -> Any:
        if isinstance(node, ast.Return):
            return self._leave(node, "return")
        if isinstance(node, ast.Break) and not self._inner_loops:
            return self._leave(node, "break")
        if isinstance(node, ast.Continue) and not self._inner_loops:
            return self._leave(node, "" if self.is_loop_body else "continue")
        if isinstance(node, ast.For | ast.While):
            self._inner_loops += 1
            node.body = [*map(self.visit, node.body)]
            self._inner_loops -= 1
            node.orelse = [*map(self.visit, node.orelse)]
            return node
        return node if isinstance(node, _SCOPES) else self.generic_visit(node)


class _Regions(ast.NodeTransformer):
    """Works from the outside in, so that each region is made of the user's own statements."""

    def __init__(self, plain_sum: bool) -> None:
        self._plain_sum = plain_sum

    def _region(self, body: list[Any], is_loop_body: bool) -> list[Any]:
        inner = (node for statement in body for node in _own(statement))
        names = sorted(
            {n.id for n in inner if isinstance(n, ast.Name) and not isinstance(n.ctx, ast.Load)}
        )
        exits, first = _Exits(is_loop_body), body[0]
        body = [*map(exits.visit, body)]
        inside = [s for statement in body for s in self._inside(statement, is_loop_body)]
        text = _REGION.format(
            names="".join(f"{name} = " for name in names),
            declaration=f"nonlocal {', '.join(names)}" if names else "pass",
        )
        for how in sorted(exits.found - {""}):
            text += (
                f"if __fastga_how__ == {how!r}: {how} {'__fastga_value__' * (how == 'return')}\n"
            )
        statements = _parse(text, first)
        statements[1].body[1:1] = inside
        return statements

    def _inside(self, statement: Any, again: bool) -> list[Any]:
        found = self.visit(statement) if again else self.generic_visit(statement)
        return found if isinstance(found, list) else [found]

    def visit_If(self, node: ast.If) -> Any:
        return self._region([node], False) if _movable(node) else self.generic_visit(node)

    def visit_For(self, node: Any) -> Any:
        jumps = any(isinstance(inner, ast.Continue) for inner in _own(node))
        if not jumps or not _movable(*node.body):
            return self.generic_visit(node)
        body, node.body = node.body, []
        self.generic_visit(node)
        node.body = self._region(body, True)
        return node

    visit_While = visit_For

    def visit_IfExp(self, node: Any) -> Any:
        if not _movable(node) or _assigns(node):
            return self.generic_visit(node)
        wrapped = _parse("__fastga_region__(lambda: 0)", node)[0].value
        wrapped.args[0].body = self.generic_visit(node)
        return wrapped

    visit_BoolOp = visit_IfExp

    def visit_Compare(self, node: ast.Compare) -> Any:
        return self.visit_IfExp(node) if len(node.ops) > 1 else self.generic_visit(node)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> Any:
        return self.visit_IfExp(node) if isinstance(node.op, ast.Not) else self.generic_visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> Any:
        node.decorator_list.append(_parse("__fastga_function__", node)[0].value)
        return self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> Any:
        """A nonlocal name cannot have an annotation."""
        plain = ast.Assign([node.target], self.visit(node.value)) if node.value else ast.Pass()
        return ast.copy_location(plain, node)

    def visit_ClassDef(self, node: ast.ClassDef) -> Any:
        return node

    def visit_Call(self, node: ast.Call) -> Any:
        """``sum(a for v in x if c)`` becomes ``sum(a if c else 0 for v in x)``."""
        items: Any = node.args[0] if len(node.args) == 1 else None
        is_sum = self._plain_sum and getattr(node.func, "id", None) == "sum"
        if is_sum and isinstance(items, ast.GeneratorExp | ast.ListComp):
            while items.generators[-1].ifs:
                choice = ast.IfExp(items.generators[-1].ifs.pop(), items.elt, ast.Constant(0))
                items.elt = ast.copy_location(choice, items.elt)
        return self.generic_visit(node)


def _compile(node: Any, imports: list[Any], like: types.CodeType) -> types.CodeType:
    """Compile a function inside another that has its free variables."""
    (outer,) = _parse(f"def outer({', '.join(like.co_freevars)}): global outer", node)
    if isinstance(node, ast.FunctionDef) and node.name not in like.co_freevars:
        outer.body[0].names = [node.name]
    outer.body.append(ast.Expr(node) if isinstance(node, ast.Lambda) else node)
    module = ast.fix_missing_locations(ast.Module([*imports, outer], []))
    code = compile(module, like.co_filename, "exec", dont_inherit=True)
    for _ in range(2):
        code = [const for const in code.co_consts if isinstance(const, types.CodeType)][-1]
    return code


def _essence(value: Any) -> Any:
    if not isinstance(value, types.CodeType):
        return None if isinstance(value, str) and "<locals>" in value else (type(value), value)
    names = value.co_names, value.co_varnames, value.co_freevars, value.co_cellvars
    return value.co_code, names, [*map(_essence, value.co_consts)]


@functools.lru_cache(maxsize=8)
def _definitions(source: str) -> tuple[list[Any], dict[int, list[Any]]]:
    """Return a file's imports, and its functions by their first lines."""
    tree, found = ast.parse(source), dict[int, list[Any]]()
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            first = min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))
            found.setdefault(first, []).append(node)
    return [node for node in _own(tree) if isinstance(node, ast.Import | ast.ImportFrom)], found


@functools.lru_cache(maxsize=256)
def _rewritten(code: types.CodeType, source: str, has_sum: bool) -> types.CodeType:
    imports, definitions = _definitions(source)
    for node in definitions.get(code.co_firstlineno, ()):
        inner = [*ast.walk(node)]
        if any(isinstance(part, ast.Global) for part in inner):
            continue
        # Python calls a method of an imported name differently, and a notebook imports elsewhere.
        if any(_essence(_compile(node, i, code)) == _essence(code) for i in (imports, [])):
            bound = {
                getattr(p, "arg", None) or getattr(p, "id", None)
                for p in inner
                if not isinstance(getattr(p, "ctx", None), ast.Load)
            }
            plain_sum = not has_sum and "sum" not in {*bound, *code.co_freevars}
            changed = _compile(
                _Regions(plain_sum).generic_visit(copy.deepcopy(node)), imports, code
            )
            return changed if changed.co_freevars == code.co_freevars else code
    return code


def rewritten(function: types.FunctionType) -> types.CodeType:
    """Return the code of a function with regions, or else as it is."""
    code = function.__code__
    source = "".join(linecache.getlines(code.co_filename, function.__globals__))
    try:
        return _rewritten(code, source, "sum" in function.__globals__)
    except (SyntaxError, ValueError):
        return code
