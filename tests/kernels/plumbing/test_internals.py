import ast
import dis
import itertools
import re
import sys

import numba
import pytest

from fastga.kernels.plumbing import internals
from tests.support import ROOT, run_python

OWNERS = {
    path: internals._find(*f"numba.core.{path}".partition(":")[::2]) for path in internals._MEMBERS
}
LISTED = {member for members in internals._MEMBERS.values() for member in members.split()}
PUBLIC = {"__file__", "__version__", "cfunc", "extending", "from_dtype", "njit", "typeof"}


def test_this_numba_has_every_name():
    assert all(getattr(internals, name) is not None for name in internals._HOMES)


@pytest.mark.parametrize("whole_module", [True, False])
def test_a_missing_one_names_the_versions_that_work(monkeypatch, whole_module):
    if whole_module:
        monkeypatch.setitem(sys.modules, "numba.core.caching", None)
    else:
        monkeypatch.delattr("numba.core.caching.NullCache")
    with pytest.raises(ImportError, match=r"NullCache.*0\.61 to 0\.68 is known to work"):
        from fastga.kernels.plumbing.internals import NullCache  # noqa: F401


class Renamed:
    def __init__(self):
        self._memo = {}


@pytest.mark.parametrize(
    ("owner", "member"),
    [
        ("untyped_passes", "FindLiterallyCalls"),
        ("lowering.Lower", "alloca_lltype"),  # fastga overrides it, so no call would fail.
        ("consts.ConstantInference", "_cache"),  # A field, which the class itself never has.
    ],
)
def test_so_does_a_missing_member(monkeypatch, owner, member):
    if "." in owner:
        monkeypatch.setattr(f"numba.core.{owner}", Renamed)
    else:
        monkeypatch.delattr(f"numba.core.{owner}.{member}")
    with pytest.raises(ImportError, match=rf"{owner}.{member}, which Numba .* is known to work"):
        internals._check_members()


def test_importing_fastga_checks_the_members():
    done = run_python("-c", "import numba; del numba.core.cgutils.if_unlikely; import fastga")
    assert "ImportError: fastga needs numba.core.cgutils.if_unlikely" in done.stderr


def members_of(owner):
    """Return the attributes of a class, and the fields that its methods give to ``self``."""
    codes = [getattr(m, "__code__", None) for kind in owner.__mro__ for m in vars(kind).values()]
    steps = [step for code in codes if code for step in dis.get_instructions(code)]
    fields = {
        store.argval
        for load, store in itertools.pairwise(steps)
        if store.opname == "STORE_ATTR" and "self" in load.argrepr.split(", ")[-1:]
    }
    return {name for name in {*dir(owner), *fields} if not name.startswith("__")}


# What Numba's classes have, less the names that our files use for something else.
NAMESAKES = {
    *("_as", "_context", "_engine", "_value", "append", "clear", "copy", "count", "disable"),
    *("enable", "from_data", "index", "kws", "lower", "metadata", "parent", "phi", "pyapi"),
    *("remove", "return_value", "run", "target_data", "values", "verify"),
}
VOCABULARY = {n for o in OWNERS.values() if isinstance(o, type) for n in members_of(o)} - NAMESAKES


def unlisted(source, ours=frozenset()):
    """Return the private names of Numba's that a file uses behind the back of internals.py."""
    nodes, found = list(ast.walk(ast.parse(source))), set()
    modules, attributes = {}, set()
    for node in nodes:
        if isinstance(node, ast.Import):
            found |= {a.name for a in node.names if re.match(r"numba\.(?!extending$)", a.name)}
            modules |= {a.asname or a.name: PUBLIC for a in node.names if a.name == "numba"}
        elif isinstance(node, ast.ImportFrom) and node.module == "numba":
            found |= {a.name for a in node.names} - PUBLIC
        elif isinstance(node, ast.ImportFrom) and (node.module or "").endswith("internals"):
            for alias in node.names:
                if isinstance(owner := getattr(internals, alias.name), type(numba)):
                    members = internals._MEMBERS[owner.__name__.removeprefix("numba.core.")]
                    modules[alias.asname or alias.name] = {*members.split(), *numba.__all__}
        elif isinstance(node, ast.ImportFrom):
            found |= set(re.findall(r"^numba\.(?!extending$).*", node.module or ""))
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            found |= set(re.findall(r"^numba\.[\w.]*$", node.value))  # As for importlib.
    for node in nodes:
        if isinstance(node, ast.Attribute) and (known := modules.get(ast.unparse(node.value))):
            found |= {node.attr} - known
        elif isinstance(node, ast.Attribute):
            attributes.add(node.attr)
        elif isinstance(node, ast.ClassDef):
            attributes |= {item.name for item in node.body if isinstance(item, ast.FunctionDef)}
    if re.search(r"(import|from) numba|internals import", source):
        foreign = {name for name in attributes if re.match("_[^_]", name)} - ours
        found |= (foreign | (attributes & VOCABULARY)) - LISTED
    return found


def test_no_other_file_has_a_private_name_that_is_not_listed():
    files = [file for folder in ("fastga", "kernels") for file in (ROOT / folder).rglob("*.py")]
    sources = {f.relative_to(ROOT): f.read_text("utf-8") for f in files if f.name != "internals.py"}
    definition = r"(?:def |class |self\.|^    )(_\w+)"
    ours = {name for text in sources.values() for name in re.findall(definition, text, re.M)}
    found = {str(file): unlisted(text, ours) for file, text in sources.items()}
    assert found and {file: names for file, names in found.items() if names} == {}


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ("import numba.core.ssa", "numba.core.ssa"),
        ("from numba import core", "core"),
        ("from numba.core import ssa", "numba.core"),
        ("import numba as nb; nb.core.ssa", "core"),
        ("import numba; numba.config.OPT", "config"),
        ("import_module('numba.core.ssa')", "numba.core.ssa"),
        ("from .internals import cgutils; cgutils.memcpy", "memcpy"),
        ("import numba; numba.njit(f)._unheard_of", "_unheard_of"),
        ("import numba; numba.njit(f).disable_compile()", "disable_compile"),
        ("from .internals import Lower\nclass A(Lower):\n def storevar(self): ...", "storevar"),
    ],
)
def test_each_way_to_a_private_name_is_seen(source, name):
    assert unlisted(source) == {name}
