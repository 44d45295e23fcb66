"""Which source a piece of compiled code was made from.

A file identifies the running code only if it has stayed as it was when fastga was imported. After
an edit or an upgrade, a process may run the old version of one module and the new one of another,
which it imported later. Nothing that depends on such a file has a digest.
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


def _stamp(path: str) -> tuple[int, ...]:
    status = os.stat(path)
    return status.st_mtime_ns, status.st_size, status.st_ino


def _list(package: str, folder: str) -> dict[str, tuple[str, tuple[int, ...]]]:
    """Return the path and stamp of each module under a folder. A package is ``name.__init__``."""
    found = {}
    for entry in os.scandir(folder):
        if entry.name.endswith(".py") and entry.is_file():
            found[f"{package}.{entry.name[:-3]}"] = entry.path, _stamp(entry.path)
        elif entry.name != "__pycache__" and entry.is_dir():
            found |= _list(f"{package}.{entry.name}", entry.path)
    return found


_files = _list("fastga", sys.modules["fastga"].__path__[0])
if "fastga.kernels.__init__" not in _files:  # A checkout has them beside the package.
    for _name in ("kernels", "problems"):
        _files |= _list(f"fastga.{_name}", os.path.join(sys.modules["fastga"].__path__[1], _name))


@functools.cache
def _source(module: str) -> bytes:
    with open(_files[module][0], "rb") as file:
        return file.read()


@functools.cache
def _imported_by(module: str) -> set[str]:
    found = set()
    for dots, path, names in _IMPORT.findall(_source(module)):
        origin = ".".join(filter(None, [*module.split(".")[: -len(dots)], path.decode()]))
        inner = (f"{origin}.{name}" for name in re.findall(r"\w+", names.decode()))
        found |= {name + end for name in (origin, *inner) for end in ("", ".__init__")}
    return found & _files.keys()


@functools.cache
def _reach(module: str) -> tuple[list[str], str]:
    reached = {module} if module in _files else set(_files)
    waiting = list(reached)
    while waiting:
        fresh = _imported_by(waiting.pop()) - reached
        reached |= fresh
        waiting += fresh
    names = sorted(reached)
    return names, digest(b"".join(map(_source, names)))


def source_digest(module: str) -> str | None:
    """Identify one of fastga's modules with all that it imports, or for any other, all fastga.

    Return None if any of those files has changed since fastga was imported.
    """
    if module not in _files and module.startswith("fastga."):  # It came with an upgrade.
        return None
    try:
        names, found = _reach(module)
        return found if all(_stamp(_files[name][0]) == _files[name][1] for name in names) else None
    except OSError:
        return None
