"""From LLVM code to an address, by way of the disk if the code will be wanted again."""

import contextlib
import functools
import os
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as binding
import llvmlite.ir as llvm
from numba.core.caching import CompileResultCacheImpl
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from ..plumbing.sources import digest, source_digest

ENTRY = "evaluate"  # The name of the function whose address is wanted.


def _processor() -> tuple[str, str, str]:
    """Return Numba's triple, processor and features. Its context also loads the C library."""
    return cpu_target.target_context.codegen().magic_tuple()


def _machine() -> Any:
    triple, name, features = _processor()
    target = binding.Target.from_triple(triple)
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(
        name, features, opt=2, reloc=relocation, codemodel="jitdefault", jit=True
    )


def _compile(write: Callable[[Any], None]) -> bytes:
    triple, _, features = _processor()
    module, machine = llvm.Module(), _machine()
    module.triple, module.data_layout = triple, str(machine.target_data)
    module.fuses = "+fma" in features.split(",") or triple.startswith(("aarch64", "arm64"))
    write(module)
    parsed = binding.parse_assembly(str(module))
    parsed.verify()
    return machine.emit_object(parsed)


@functools.cache
def _folder() -> Path | None:
    try:
        return Path(CompileResultCacheImpl(_compile).locator.get_cache_path())
    except RuntimeError:  # No folder is writable.
        return None


def _stored(write: Callable[[Any], None], name: bytes, module: str) -> bytes:
    folder = _folder()
    if folder is None or source_digest(module) is None:
        return _compile(write)
    stem = digest(name + repr((_processor(), llvmlite.__version__)).encode())
    path = folder / f"{stem}-{source_digest(module)}.fastga"
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if stored[:16] == digest(stored[16:]).encode():
            return stored[16:]
    made, partial = _compile(write), path.with_suffix(f".{uuid.uuid4().hex}")
    with contextlib.suppress(OSError):
        partial.write_bytes(digest(made).encode() + made)
        os.replace(partial, path)
        for outdated in set(folder.glob(f"{stem}-*.fastga")) - {path}:
            outdated.unlink()
    return made


class Linked:
    """Machine code in memory, which lasts as long as this object.

    ``write`` fills an LLVM module. With a ``name``, the result is kept on disk for as long as the
    source of ``module`` stays the same.
    """

    def __init__(self, write: Callable[[Any], None], module: str, name: bytes | None) -> None:
        with global_compiler_lock:
            made = _compile(write) if name is None else _stored(write, name, module)
            self._engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())
            self._engine.add_object_file(binding.ObjectFileRef.from_data(made))
            self._engine.finalize_object()
            self.address: int = self._engine.get_function_address(ENTRY)
