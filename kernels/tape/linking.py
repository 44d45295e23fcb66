"""From LLVM code to an address, by way of the disk if the code will be wanted again."""

from collections.abc import Callable
from typing import Any

import llvmlite
import llvmlite.binding as binding
import llvmlite.ir as llvm

from ..plumbing.cache import entry_path, read_entry, write_entry
from ..plumbing.internals import cpu_target, global_compiler_lock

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


def _stored(write: Callable[[Any], None], name: bytes) -> bytes:
    source = getattr(write, "func", write)
    path = entry_path(source, (name, _processor(), llvmlite.__version__))
    if (made := read_entry(path)) is None:
        write_entry(path, made := _compile(write))
    return made


class Linked:
    """Machine code in memory, which lasts as long as this object.

    ``write`` fills an LLVM module. With a ``name``, the result is kept on disk for as long as the
    source of its module stays the same.
    """

    def __init__(self, write: Callable[[Any], None], name: bytes | None) -> None:
        binding.check_jit_execution()  # LLVM hides a refusal of executable memory.
        with global_compiler_lock:
            made = _compile(write) if name is None else _stored(write, name)
            self._engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())
            self._engine.add_object_file(binding.ObjectFileRef.from_data(made))
            self._engine.finalize_object()
            self.address: int = self._engine.get_function_address(ENTRY)
