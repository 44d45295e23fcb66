"""How kernels are compiled, and how one calls another that is chosen at run time."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic, register_jitable

from .cache import SourceCache
from .loops import ShortLoops, compiler_with

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: NaN and infinity carry meaning, and ranks must be exact.
OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}


# Without Numba's runtime there is no reference counting, and an allocation fails to compile.
_KERNEL = OPTIONS | {"_nrt": False, "pipeline_class": compiler_with(ShortLoops)}
_INLINE = _KERNEL | {"forceinline": True}


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, release the GIL, and forbid allocation."""
    dispatcher = numba.njit(function, **_KERNEL)
    dispatcher._cache = SourceCache(function, f"{function.__module__}.{function.__qualname__}")
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Merge a helper into the kernels that call it, so that their loops still vectorise.

    Called from Python, it stays plain Python.
    """
    return cast(Function, register_jitable(**_INLINE)(function))


def spliced(function: Function) -> Function:
    """As `inline`, for a few lines that call kernels, which would otherwise be optimised twice."""
    return cast(Function, numba.njit(function, inline="always", **_KERNEL))


def polynomial(function: Function) -> Function:
    """As `inline`, and multiplications may fuse with additions."""
    return cast(Function, register_jitable(**_INLINE | {"fastmath": {"contract"}})(function))


def _shape(value: Any) -> object:
    """Stand in for ``numba.typeof``, which would cost as much as a short run."""
    kind = type(value)
    if kind is np.ndarray:
        return value.dtype, value.ndim, value.flags.c_contiguous
    if isinstance(value, tuple):
        return kind, *map(_shape, value)
    return int if kind is not bool and isinstance(value, int) else kind


_linked: dict[Hashable, tuple[Callable[..., Any], int]] = {}


def _link(function: Any, arguments: tuple[Any, ...]) -> tuple[Callable[..., Any], int]:
    key = function, _shape(arguments)
    if key not in _linked:
        signature = tuple(map(numba.typeof, arguments))
        function.compile(signature)
        result = function.overloads[signature]
        if result.signature.return_type != types.none:
            raise TypeError(f"{function.__name__} must return nothing")
        pointer = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
        _linked[key] = result.entry_point, pointer
    return _linked[key]


def entry_point(function: Callable[..., None], *like: Any) -> Callable[..., None]:
    """Return ``function`` without its dispatch cost. Arguments must be typed as ``like``."""
    return _link(function, like)[0]


def address(function: Callable[..., None], *like: Any) -> int:
    """Return what `invoke` needs to call ``function`` on arguments typed exactly as ``like``."""
    return _link(function, like)[1]


@intrinsic
def invoke(typing_context: Any, target: Any, *arguments: Any) -> Any:
    """Call the kernel at an `address`. Its exceptions propagate.

    The caller compiles once, whatever it calls. Numba's ``FunctionType`` does the same, but
    resolves each function again under the GIL on every entry from Python.
    """
    packed = types.StarArgTuple(arguments)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention = context.call_conv
        pointer_type = convention.get_function_type(types.none, arguments).as_pointer()
        status, _ = convention.call_function(
            builder,
            builder.inttoptr(values[0], pointer_type),
            types.none,
            arguments,
            cgutils.unpack_tuple(builder, values[1]),
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return types.none(types.int64, packed), generate
