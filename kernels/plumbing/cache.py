"""A disk cache for compiled functions, in the folder that Numba would choose.

Numba's own cache misses edits to a callee in another file, raises when no folder is writable, and
lets two processes give the same numbered file to different signatures. Here each entry is one file,
named after everything that it depends on and moved into place whole.
"""

import contextlib
import functools
import os
import pickle
import sys
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite.binding import check_jit_execution

from .internals import CompileResultCacheImpl, NullCache, config, dumps, rtsys
from .sources import digest, source_digest

_FOLDER_BYTES = 32 << 20
_UNUSED_SECONDS = 90 * 24 * 3600


class SourceCache(NullCache):
    """Entries of one function. ``name`` tells apart functions generated from one template."""

    def __init__(self, function: Callable[..., Any], name: str) -> None:
        self._function = function
        self._name = name

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        settings = (config.BOUNDSCHECK, int(config.OPT))
        return entry_path(
            self._function, (self._name, str(signature), codegen.magic_tuple(), settings)
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        check_jit_execution()  # LLVM hides a refusal of executable memory, and the call crashes.
        if (payload := read_entry(self._path(signature, context.codegen()))) is None:
            return None
        if b"NRT_" in payload:  # Kernels never call Numba's runtime, which is slow to start.
            rtsys.initialize(context)  # All that loading needs of a refresh, which is far slower.
        form = _format(self._function, config.CACHE_DIR)
        return form.rebuild(context, pickle.loads(payload))

    def save_overload(self, signature: Any, result: Any) -> None:
        path = self._path(signature, result.codegen)
        form = _format(self._function, config.CACHE_DIR)
        if path is not None and form.check_cachable(result):
            write_entry(path, dumps(form.reduce(result)))


@functools.cache
def _format(function: Callable[..., Any], chosen_folder: str) -> Any:
    """Return Numba's way of storing a function, whose folder depends on ``chosen_folder``."""
    try:
        return CompileResultCacheImpl(function)
    except RuntimeError:  # No folder is writable: run uncached.
        return None


def entry_path(function: Callable[..., Any], key: Any) -> Path | None:
    """Return the file for code that ``function`` is or makes, or None if it cannot be kept.

    The name covers the ``repr`` of the key, the function's sources, and the libraries' versions.
    """
    sources, form = source_digest(function.__module__), _format(function, config.CACHE_DIR)
    if sources is None or form is None:
        return None
    versions = (sys.version_info[:2], numba.__version__, np.__version__)
    name = f"{digest(repr((key, versions)).encode())}-{sources}.fastga"
    return Path(form.locator.get_cache_path(), name)


def read_entry(path: Path | None) -> bytes | None:
    """Return what an entry holds, or None if it is missing or damaged."""
    if path is None:
        return None
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, payload = stored[:16], stored[16:]
    with contextlib.suppress(OSError):
        os.utime(path)  # An entry in use is the last to be removed.
    return payload if checksum == digest(payload).encode() else None


def write_entry(path: Path | None, payload: bytes) -> None:
    """Store an entry whole or not at all."""
    if path is None:
        return
    partial = path.with_name(f"{uuid.uuid4().hex}.fastga")  # If left, it ages like an entry.
    try:
        partial.write_bytes(digest(payload).encode() + payload)
        os.replace(partial, path)
    except OSError:  # A full or vanished folder only costs a recompile.
        _remove(partial)
    else:
        _tidy(path)


def _tidy(fresh: Path) -> None:
    """Remove the entries that a new one outdates, and then those unused for longest."""
    others = []
    for entry in fresh.parent.glob("*.fastga"):
        if entry != fresh and entry.name[:16] == fresh.name[:16]:
            _remove(entry)
        else:
            with contextlib.suppress(OSError):
                status = entry.stat()
                others.append((entry == fresh, status.st_mtime, status.st_size, entry))
    room, oldest = _FOLDER_BYTES, time.time() - _UNUSED_SECONDS
    for is_fresh, used, size, entry in sorted(others, reverse=True):
        room -= size
        if not is_fresh and (room < 0 or used < oldest):
            _remove(entry)


def _remove(entry: Path) -> None:
    with contextlib.suppress(OSError):  # Another process has removed it, or is reading it.
        entry.unlink()
