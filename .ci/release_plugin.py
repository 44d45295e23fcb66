"""A pytest plugin that runs the public part of a release's tests. See ``.ci/releases``.

A test is skipped if it names anything private, or once it uses a private import. One that is in
``release_differences.txt`` must fail.
"""

import ast
import builtins
import importlib
import inspect
import re
import textwrap
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

import pytest

_PRIVATE_MODULE = re.compile(r"fastga\.(_[a-z]|kernels|problems)")
_PRIVATE_ATTRIBUTE = re.compile(r"\._[a-z]\w*(?<!_)\b")
_EDIT = re.compile(r"(?P<file>\S+): (?P<old>.+) => (?P<new>.+)")
_SKIPPED = "it uses a private name"
# Private names that only stand for public things, and the modules that have them today: the
# built-in problems' formulas, the names of the surveyed methods, and the command.
_STAND_INS = {
    "DEFINITIONS": "fastga.problems",
    "HANDLINGS": "fastga._methods.surveyed",
    "main": "fastga._cli",
}
_OPERATORS = "add sub mul truediv floordiv mod pow and or lshift rshift matmul"

_import = builtins.__import__


class _Private:
    """Stands for anything private. It absorbs every use during collection, and then skips."""

    collecting = True

    def __new__(cls, *arguments: Any, **keywords: Any) -> "_Private":
        return super().__new__(cls)._use()  # A test may have subclassed a private class.

    def _use(self, *arguments: Any, **keywords: Any) -> "_Private":
        if not _Private.collecting:
            pytest.skip(_SKIPPED)
        return self

    __call__ = __getitem__ = __neg__ = __setattr__ = __lt__ = __gt__ = __le__ = __ge__ = _use

    def __getattr__(self, name: str) -> Any:
        if _Private.collecting and re.match("_|pytest", name):  # pytest looks for fixtures.
            raise AttributeError(name)
        return self._use()

    def __eq__(self, other: object) -> bool:
        return self._use() is other

    def __hash__(self) -> int:
        return id(self._use())

    def __iter__(self) -> Iterator["_Private"]:
        return iter([self._use()])

    def __index__(self) -> int:
        self._use()
        return 1

    __len__, __contains__ = __index__, __eq__

    def __mro_entries__(self, bases: Any) -> tuple[type]:
        return (_Private,)


for _name in _OPERATORS.split():
    setattr(_Private, f"__{_name}__", _Private._use)
    setattr(_Private, f"__r{_name}__", _Private._use)


class _PrivateModule:
    """What a test gets for any private module."""

    def __getattr__(self, name: str) -> Any:
        if name in _STAND_INS:
            return getattr(importlib.import_module(_STAND_INS[name]), name)
        return _Private()


def _guarded_import(
    name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
) -> Any:
    """Give the tests, and nobody else, placeholders for ``from fastga._x import y``."""
    by_a_test = (globals or {}).get("__name__", "").startswith("tests.")
    if by_a_test and any(_PRIVATE_MODULE.match(f"{name}.{item}") for item in fromlist or ()):
        return _PrivateModule()
    return _import(name, globals, locals, fromlist, level)


def _names_anything_private(item: Any) -> bool:
    """Read the test itself. What its helpers and fixtures use shows when it runs."""
    function = item.function
    if hasattr(function, "hypothesis"):
        function = function.hypothesis.inner_test
    source = textwrap.dedent(inspect.getsource(function))
    names = (node.id for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name))
    if any(isinstance(vars(item.module).get(name), _Private) for name in names):
        return True
    return bool(_PRIVATE_MODULE.search(source) or _PRIVATE_ATTRIBUTE.search(source))


def _differences(config: pytest.Config) -> dict[str, str]:
    """Return the reason for each listed test or edit of the release."""
    listed, reason = {}, ""
    for line in (config.rootpath / "release_differences.txt").read_text("utf-8").splitlines():
        if line.startswith(" "):
            release, entry = line.split(maxsplit=1)
            if release == config.getoption("release"):
                listed[entry] = reason
        elif line and not line.startswith("#"):
            reason = line
    return listed


def _edit(file: Path, old: str, new: str) -> None:
    text = file.read_text("utf-8")
    if old not in text:
        raise pytest.UsageError(f"a listed edit does not apply: {file.name} lacks {old!r}")
    file.write_text(text.replace(old, new), "utf-8")


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--release", help="the release whose tests these are")


def pytest_configure(config: pytest.Config) -> None:
    for edit in filter(None, map(_EDIT.fullmatch, _differences(config))):
        if not hasattr(config, "workerinput"):  # Under xdist, the controller has made it.
            _edit(config.rootpath / edit["file"], edit["old"], edit["new"])
    builtins.__import__ = _guarded_import  # type: ignore[assignment]


@pytest.hookimpl(wrapper=True)
def pytest_collection() -> Generator[None, Any, Any]:
    try:
        return (yield)
    finally:
        _Private.collecting = False


def pytest_collection_modifyitems(config: pytest.Config, items: list[Any]) -> None:
    listed = _differences(config)
    for item in items:
        if _names_anything_private(item):
            item.add_marker(pytest.mark.skip(_SKIPPED))
        elif reason := listed.get(item.nodeid) or listed.get(item.nodeid.partition("[")[0]):
            item.add_marker(pytest.mark.xfail(reason=f"listed as differing: {reason}", strict=True))
