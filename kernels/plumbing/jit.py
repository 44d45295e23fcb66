"""How kernels are compiled, and how one calls another that is chosen at run time."""

import functools
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite.binding import check_jit_execution
from numba.extending import intrinsic

from .cache import SourceCache
from .internals import AbstractTemplate, CPUDispatcher, cgutils, infer_global, types
from .references import type_of

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: NaN and infinity carry meaning, and ranks must be exact.
OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}


def _compiler(callee: bool, *arguments: Any) -> Any:
    """Import the pipeline only on a miss of the cache."""
    from .pipeline import CalleeCompiler, KernelCompiler

    return (CalleeCompiler if callee else KernelCompiler)(*arguments)


def _dispatcher(function: Callable[..., Any], callee: bool, **options: Any) -> Any:
    # Without Numba's runtime there is no reference counting, and an allocation fails to compile.
    options = OPTIONS | {"nopython": True, "_nrt": False, "forceinline": False} | options
    return CPUDispatcher(function, {}, options, functools.partial(_compiler, callee))


def _callee(function: Callable[..., Any], **options: Any) -> Any:
    """Return the type that a function has in compiled code, which takes it in as part of itself."""
    compiled: dict[Hashable, Any] = {}

    @functools.cache
    def compiler() -> Any:
        return _dispatcher(function, True, no_cpython_wrapper=True, **options)._compiler

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            parameters, kinds = compiler().fold_argument_types(arguments, keywords)
            if kinds not in compiled:
                result = compiled[kinds] = compiler().compile(kinds, None)
                description = result.fndesc
                result.target_context.insert_user_function(
                    description, description, [result.library]
                )
            return compiled[kinds].signature.replace(pysig=parameters)

        def get_impl_key(self, signature: Any) -> Any:
            return compiled[signature.args].fndesc

    return types.Function(Template)


class _Kernel:
    """One function in three forms, each compiled only if it is used."""

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.for_python(*arguments, **keywords)

    def _cached(self, form: str, **options: Any) -> Any:
        function = self.py_func
        dispatcher = _dispatcher(function, False, **options)
        dispatcher._cache = SourceCache(
            function, f"{function.__module__}.{function.__qualname__}{form}"
        )
        return dispatcher

    @functools.cached_property
    def for_python(self) -> Any:
        return self._cached("")

    @functools.cached_property
    def for_address(self) -> Any:
        return self._cached(" by address", no_cpython_wrapper=True)

    @functools.cached_property
    def _numba_type_(self) -> Any:
        return _callee(self.py_func)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, release the GIL, and forbid allocation and recursion."""
    return cast(Function, _Kernel(function))


def inline(function: Function) -> Function:
    """Merge a helper into the kernels that call it, so that their loops still vectorise.

    Called from Python, it stays plain Python.
    """
    infer_global(function, _callee(function, forceinline=True))
    return function


def seldom(function: Function) -> Function:
    """As `inline`, for a rare case: it stays apart and small, which is quicker to compile."""
    function.is_seldom = True  # type: ignore[attr-defined]
    infer_global(function, _callee(function))
    return function


def polynomial(function: Function) -> Function:
    """As `inline`, and multiplications may fuse with additions."""
    infer_global(function, _callee(function, forceinline=True, fastmath={"contract"}))
    return function


def compiled_form_of(twin: Function) -> Callable[[Function], Function]:
    """Let kernels call the decorated function, and Python its twin, which needs no compiling."""

    def register(function: Function) -> Function:
        infer_global(twin, _callee(function))
        return twin

    return register


def _shape(value: Any) -> object:
    """Stand in for ``numba.typeof``, which would cost as much as a short run."""
    if isinstance(value, tuple):
        fields = [
            (v.dtype, v.ndim, v.flags.c_contiguous) if type(v) is np.ndarray else _shape(v)
            for v in value
        ]
        return type(value), *fields
    kind = type(value)
    return int if kind is not bool and isinstance(value, int) else kind


_linked: dict[Hashable, tuple[Callable[..., Any], int]] = {}


def _link(function: Any, arguments: tuple[Any, ...]) -> tuple[Callable[..., Any], int]:
    key = function, _shape(arguments)
    if (linked := _linked.get(key)) is None:
        if not hasattr(function, "overloads"):
            raise ValueError("this must be compiled, which NUMBA_DISABLE_JIT forbids; unset it")
        check_jit_execution()  # As the cache does, which a user's function may not have.
        signature = tuple(map(type_of, arguments))
        function.compile(signature)
        result = function.overloads[signature]
        if result.signature.return_type != types.none:
            raise TypeError(f"{function.__name__} must return nothing")
        pointer = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
        linked = _linked[key] = result.entry_point, pointer
    return linked


def entry_point(function: Callable[..., None], *like: Any) -> Callable[..., None]:
    """Return ``function`` without its dispatch cost. Arguments must be typed as ``like``."""
    return _link(getattr(function, "for_python", function), like)[0]


def address(function: Callable[..., None], *like: Any) -> int:
    """Return what `invoke` needs to call ``function`` on arguments typed exactly as ``like``."""
    return _link(getattr(function, "for_address", function), like)[1]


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
