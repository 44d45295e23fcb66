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

    def _path(self, signature: Any, codegen: Any) -> Path:
        versions = (sys.version_info[:2], numba.__version__, np.__version__)
        key = (self._name, str(signature), codegen.magic_tuple(), versions)
        name = f"{digest(repr(key).encode())}-{source_digest(self._function.__module__)}.fastga"
        return Path(self._format.locator.get_cache_path(), name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self._format is None:
            return None
        try:
            stored = self._path(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, payload = stored[:16], stored[16:]
        if checksum != digest(payload).encode():
            return None
        rtsys.initialize(context)  # All that loading needs of a refresh, which is far slower.
        return self._format.rebuild(context, pickle.loads(payload))

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._format is None or not self._format.check_cachable(result):
            return
        path = self._path(signature, result.codegen)
        payload = dumps(self._format.reduce(result))
        partial = path.with_suffix(f".{uuid.uuid4().hex}")
        with contextlib.suppress(OSError):  # A full or vanished folder only costs a recompile.
            partial.write_bytes(digest(payload).encode() + payload)
            os.replace(partial, path)
            for entry in path.parent.glob(f"{path.name[:16]}-*.fastga"):
                if entry != path:
                    entry.unlink()
