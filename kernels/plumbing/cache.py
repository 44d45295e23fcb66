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
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from .sources import digest, source_digest

_FOLDER_BYTES = 32 << 20
_UNUSED_SECONDS = 90 * 24 * 3600


class SourceCache(NullCache):
    """Entries of one function. ``name`` tells apart functions generated from one template."""

    def __init__(self, function: Callable[..., Any], name: str) -> None:
        self._function = function
        self._name = name

    @functools.cached_property
    def _format(self) -> Any:
        try:
            return CompileResultCacheImpl(self._function)
        except RuntimeError:  # No folder is writable: run uncached.
            return None

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        sources = source_digest(self._function.__module__)
        if sources is None or self._format is None:
            return None
        versions = (sys.version_info[:2], numba.__version__, np.__version__)
        settings = (numba.config.BOUNDSCHECK, int(numba.config.OPT))
        key = (self._name, str(signature), codegen.magic_tuple(), versions, settings)
        name = f"{digest(repr(key).encode())}-{sources}.fastga"
        return Path(self._format.locator.get_cache_path(), name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (path := self._path(signature, context.codegen())) is None:
            return None
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        checksum, payload = stored[:16], stored[16:]
        if checksum != digest(payload).encode():
            return None
        with contextlib.suppress(OSError):
            os.utime(path)  # An entry in use is the last to be removed.
        if b"NRT_" in payload:  # Kernels never call Numba's runtime, which is slow to start.
            rtsys.initialize(context)  # All that loading needs of a refresh, which is far slower.
        return self._format.rebuild(context, pickle.loads(payload))

    def save_overload(self, signature: Any, result: Any) -> None:
        path = self._path(signature, result.codegen)
        if path is None or not self._format.check_cachable(result):
            return
        payload = dumps(self._format.reduce(result))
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
