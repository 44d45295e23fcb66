"""Which source a piece of compiled code was made from.

The files are read as fastga is imported. Read later, they might no longer be the running code.
"""

import functools
import hashlib
import os
import re
import sys

_IMPORT = re.compile(rb"^ *from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def digest(data: bytes) -> str:
    """Return a short name for some bytes."""
    return hashlib.sha256(data).hexdigest()[:16]


def _read(package: str, folder: str) -> dict[str, bytes]:
    """Return the source of each module under a folder. A package is ``name.__init__``."""
    found = {}
    for entry in os.scandir(folder):
        if entry.name.endswith(".py"):
            with open(entry, "rb") as file:
                found[f"{package}.{entry.name[:-3]}"] = file.read()
        elif entry.name != "__pycache__" and entry.is_dir():
            found |= _read(f"{package}.{entry.name}", entry.path)
    return found


_beside = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
_sources = {
    **_read("fastga", sys.modules["fastga"].__path__[0]),
    **_read("fastga.kernels", os.path.join(_beside, "kernels")),
    **_read("fastga.problems", os.path.join(_beside, "problems")),
}


@functools.cache
def _imported_by(module: str) -> set[str]:
    found = set()
    for dots, path, names in _IMPORT.findall(_sources[module]):
        origin = ".".join(filter(None, [*module.split(".")[: -len(dots)], path.decode()]))
        inner = (f"{origin}.{name}" for name in re.findall(r"\w+", names.decode()))
        found |= {name + end for name in (origin, *inner) for end in ("", ".__init__")}
    return found & _sources.keys()


@functools.cache
def source_digest(module: str) -> str:
    """Identify one of fastga's modules with all that it imports, or for any other, all fastga."""
    reached = {module} if module in _sources else set(_sources)
    waiting = list(reached)
    while waiting:
        fresh = _imported_by(waiting.pop()) - reached
        reached |= fresh
        waiting += fresh
    return digest(b"".join(_sources[name] for name in sorted(reached)))
