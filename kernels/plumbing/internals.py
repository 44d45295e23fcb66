"""Every private name that fastga takes from Numba. Each is imported when it is first asked for."""

import importlib
from typing import Any

import numba

KNOWN_TO_WORK = "0.61", "0.68"  # The oldest and the newest release that the tests have passed on.

_NAMES = {
    "core": "analysis cgutils config errors event ir typed_passes types untyped_passes",
    "core.caching": "CompileResultCacheImpl NullCache",
    "core.codegen": "JITCodeLibrary",
    "core.compiler": "CompilerBase DefaultPassBuilder",
    "core.compiler_lock": "global_compiler_lock",
    "core.compiler_machinery": "FunctionPass register_pass",
    "core.imputils": "impl_ret_borrowed",
    "core.ir_utils": "build_definitions find_callname get_definition guard",
    "core.lowering": "Lower",
    "core.registry": "CPUDispatcher cpu_target",
    "core.runtime": "rtsys",
    "core.serialize": "dumps",
    "core.ssa": "reconstruct_ssa",
    "core.typed_passes": "NativeLowering NopythonTypeInference",
    "core.typing": "signature",
    "core.typing.templates": "AbstractTemplate AttributeTemplate infer_global",
    "core.unsafe": "eh",
    "core.untyped_passes": "IRProcessing InlineClosureLikes",
    "cpython.unsafe.numbers": "leading_zeros",
    "np.arrayobj": "load_item store_item",
}
_HOMES = {name: f"numba.{module}" for module, names in _NAMES.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(name)
    try:
        home = importlib.import_module(_HOMES[name])
        found = getattr(home, name, None)
        return importlib.import_module(f"{_HOMES[name]}.{name}") if found is None else found
    except ImportError as error:
        oldest, newest = KNOWN_TO_WORK
        raise ImportError(
            f"fastga needs {_HOMES[name]}.{name}, which Numba {numba.__version__} lacks. Numba"
            f' {oldest} to {newest} is known to work: run pip install "numba=={newest}.*"'
        ) from error
