"""Methods as they are typed: a name, or settings such as ``GA(population=40, crossover=blx)``."""

import ast
import dataclasses
import sys
from dataclasses import dataclass
from typing import Any

from .._problem.statement import Statement
from .._support.checks import choose
from .base import Method, Settings
from .names import METHODS, MethodLike, resolve_method

METHOD_HELP = 'a name from `fastga list`, or settings such as "GA(mutation_rate=0.2)"'
_WORDS = {"true": True, "false": False, "none": None}


@dataclass(frozen=True, repr=False)
class Variant:
    """A method with some settings changed. What a name such as "auto" means is left open."""

    method: MethodLike
    changes: dict[str, Any]

    def on(self, problem: Statement) -> Method:
        """Return the settings for one problem."""
        return dataclasses.replace(resolve_method(self.method, problem)[0], **self.changes)

    def __repr__(self) -> str:
        return f"{self.method}({', '.join(f'{k}={v!r}' for k, v in self.changes.items())})"


def settings_classes() -> dict[str, type[Settings]]:
    """Return the public classes that hold settings."""
    modules = [sys.modules[name] for name in ("fastga", "fastga.handling", "fastga.operators")]
    found = {name: getattr(module, name) for module in modules for name in module.__all__}
    return {k: v for k, v in found.items() if isinstance(v, type) and issubclass(v, Settings)}


def read_method(text: str, population: int | None = None) -> Any:
    """Return what ``method=`` takes. The text is parsed, and never run."""
    name, opening, rest = (part.strip() for part in text.partition("("))
    settings: dict[str, Any] = {}
    method: Any = name
    if opening:
        source = f"call({rest}"
        try:
            call = ast.parse(source, mode="eval").body
        except (SyntaxError, ValueError, RecursionError):
            call = None
        if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
            raise ValueError(f"cannot read the method {text!r}; give {METHOD_HELP}, in quotes")
        settings = _keywords(call, source)
        if population is not None and "population" in settings:
            raise ValueError(f"--population and {text!r} both set the population; give only one")
        kinds = {**dict.fromkeys(METHODS), **settings_classes()}
        if kind := _class_named(name) or choose("method", name, kinds):
            method, settings = kind(**settings), {}
    if population is not None:
        settings["population"] = population
    return Variant(method, settings) if settings else method


def _class_named(name: str) -> type[Settings] | None:
    """Find "SmithTate" also as "smith-tate"."""
    kinds = {key.lower(): kind for key, kind in settings_classes().items()}
    return kinds.get(name.lower().replace("-", ""))


def _keywords(call: ast.Call, source: str) -> dict[str, Any]:
    names = [keyword.arg or "" for keyword in call.keywords]
    if call.args or not all(names) or len(set(names)) < len(names):
        raise ValueError("give each of a method's settings once, as name=value")
    return {name: _value(k.value, source) for name, k in zip(names, call.keywords, strict=True)}


def _value(node: ast.expr, source: str) -> Any:
    if isinstance(node, ast.Call):
        return choose("setting", ast.unparse(node.func), settings_classes())(
            **_keywords(node, source)
        )
    try:
        return ast.literal_eval(node)
    except ValueError:  # A word whose quotes the shell has taken.
        word = ast.get_source_segment(source, node) or ""
        return _WORDS.get(word.lower(), word)


def signature(kind: type[Settings]) -> str:
    """Return a class as it is typed, with its defaults."""
    fields = dataclasses.fields(kind)
    return f"{kind.__name__}({', '.join(f'{field.name}={field.default}' for field in fields)})"
