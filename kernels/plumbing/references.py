"""Named tuples of arrays that compiled code passes as one pointer.

Numba passes a tuple word by word, and an array has seven words or more. Calls between the stages
would spend a tenth of a generation on copying them.
"""

import ctypes
import struct
from typing import Any, TypeVar

import llvmlite.ir as llvm
import numpy as np
from numba import from_dtype, typeof
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from .internals import AttributeTemplate, cgutils, impl_ret_borrowed, types

Class = TypeVar("Class", bound=type)
_referenced: set[type] = set()


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target}")

    @property
    def key(self) -> Any:
        return self.target


register_model(_Reference)(models.OpaqueModel)


def type_of(value: Any) -> Any:
    """As ``numba.typeof``, which imports ``numpy.ma`` on meeting an array."""
    if type(value) is np.ndarray and value.flags.c_contiguous and value.flags.writeable:
        return types.Array(from_dtype(value.dtype), value.ndim, "C")
    return typeof(value)


def by_reference(named_tuple: Class) -> Class:
    """Let kernels read its fields and pass it on. They cannot build, index or return one."""

    @typeof_impl.register(named_tuple)
    def _typeof(value: Any, context: Any) -> _Reference:
        return _Reference(types.NamedTuple([type_of(field) for field in value], type(value)))

    _referenced.add(named_tuple)
    return named_tuple


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return dict(zip(kind.target.fields, kind.target, strict=True)).get(name)


def _load_constant(builder: Any, pointer: Any) -> Any:
    """Load word by word, and tell LLVM that no store changes them, so that loops vectorise."""
    kind = pointer.type.pointee
    if not isinstance(kind, llvm.Aggregate):
        word = builder.load(pointer)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word
    value = kind(llvm.Undefined)
    for k in range(len(kind)):
        part = _load_constant(builder, cgutils.gep_inbounds(builder, pointer, 0, k))
        value = builder.insert_value(value, part, k)
    return value


def _loader(module: Any, pointer: Any) -> Any:
    """Return `_load_constant` as a function, so that a module spells it out once for each type."""
    name = f"load {pointer.pointee}".replace('"', "")
    if name not in module.globals:
        function = llvm.Function(module, llvm.FunctionType(pointer.pointee, [pointer]), name)
        function.linkage = "linkonce_odr"
        function.attributes.add("alwaysinline")
        builder = llvm.IRBuilder(function.append_basic_block())
        builder.ret(_load_constant(builder, *function.args))
    return module.globals[name]


@lower_getattr_generic(_Reference)
def _get(context: Any, builder: Any, kind: _Reference, value: Any, name: str) -> Any:
    k = kind.target.fields.index(name)
    fields = builder.bitcast(value, context.get_value_type(kind.target).as_pointer())
    place = cgutils.gep_inbounds(builder, fields, 0, k)
    field = builder.call(_loader(builder.module, place.type), [place])
    return impl_ret_borrowed(context, builder, kind.target[k], field)


@unbox(_Reference)
def _unbox(kind: _Reference, python_value: Any, c: Any) -> NativeValue:
    """Put the fields in the frame of the call from Python, which outlives every use."""
    fields = c.unbox(kind.target, python_value)
    place = cgutils.alloca_once_value(c.builder, fields.value)
    # Passing the address through Python keeps the constant loads from moving above this store.
    number = c.pyapi.long_from_ssize_t(c.builder.ptrtoint(place, c.pyapi.py_ssize_t))
    pointer = c.pyapi.long_as_voidptr(number)
    c.pyapi.decref(number)

    def release() -> None:
        if fields.cleanup:
            fields.cleanup()
        if c.context.enable_nrt:
            c.context.nrt.decref(c.builder, kind.target, fields.value)

    return NativeValue(pointer, fields.is_error, release)


class _Pin(int):
    held: tuple[Any, ...]


def pin(state: tuple[Any, ...]) -> int:
    """Return the pointer that a kernel takes for a `by_reference` tuple, valid while it is kept.

    A caller that only passes it on then compiles once for all types, and unpacks nothing.
    """
    held: list[Any] = [state]
    codes, words = _lay_out(state, held)
    memory = np.frombuffer(struct.pack(f"@{codes}", *words), np.uint64).copy()
    pointer = _Pin(_start(memory))
    pointer.held = memory, held
    return pointer


def _start(array: np.ndarray) -> int:
    if array.size and array.flags.carray:  # Three times as fast as the general way.
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    return array.ctypes.data


def _lay_out(fields: tuple[Any, ...], held: list[Any]) -> tuple[str, list[Any]]:
    """Return the struct codes and the values of a tuple, in the order of Numba's data model."""
    codes = "0q"
    words: list[Any] = []
    for field in fields:
        if isinstance(field, np.ndarray):  # It has no owner and no parent, so nothing is counted.
            words += 0, 0, field.size, field.itemsize, _start(field), *field.shape, *field.strides
            codes += f"{5 + 2 * field.ndim}q"
        elif type(field) in _referenced:
            held.append(pin(field))
            codes, words = codes + "q", [*words, held[-1]]
        elif isinstance(field, tuple):
            inner, values = _lay_out(field, held)
            codes, words = codes + inner, words + values
        else:
            plain = "q" if type(field) in (int, _Pin) else np.dtype(type(field)).char
            codes, words = codes + plain, [*words, field]
    return codes + "0q", words
