"""Parts as Numba sees them. Every function is compiled as a method of the data that it reads."""

import collections
import dataclasses
import functools
import inspect
import operator
import types as python_types
from typing import Any

import llvmlite.ir as llvm
import numba
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    overload,
    register_model,
)

from ..._support.reach.bytecode import nested
from ...kernels.plumbing.internals import AttributeTemplate, impl_ret_borrowed, types
from .parts import OWNER, Constant, Group, Numbers, Part, Scope
from .pipeline import jit_checked
from .rewrites import DATA, Member

_WORD = llvm.IntType(64)


class Held(types.Callable):
    """The type of a `Scope`. Its value is the address of the scope's data."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self._places = {name: place for place, (name, _) in enumerate(scope.members)}
        super().__init__(f"{scope.code.co_name if scope.code else 'object'}#{scope.key}")

    @property
    def key(self) -> str:
        return self.scope.key

    def member(self, name: str) -> tuple[int | None, Part] | None:
        """Return a member's place in the row, or None if it shares the row, and its part."""
        if name.startswith("inner ") and self.scope.code:
            return None, Scope(self.scope.members, list(nested(self.scope.code))[int(name[6:])])
        if name not in self._places:
            return None
        part = self.scope.members[self._places[name]][1]
        if isinstance(part, Scope) and part.bound:
            members = tuple((n, self.scope if p is OWNER else p) for n, p in part.members)
            part = dataclasses.replace(part, members=members)
        return self._places[name], part

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        if self.scope.code is None:
            return None
        template, python, args, kws = self._dispatcher.get_call_template((self, *args), kws)
        signature = template(context).apply(args, kws)
        return signature and signature.replace(pysig=python).as_method()

    def get_call_signatures(self) -> Any:
        return [], True

    def get_impl_key(self, signature: Any) -> Any:
        return self._dispatcher.get_overload(signature.args)

    @functools.cached_property
    def _dispatcher(self) -> Any:
        code, parts = self.scope.code, dict(self.scope.members)
        assert code is not None

        def seen(name: str) -> Any:
            part = parts[name]
            return part.value if isinstance(part, Constant) else Member(name)

        outer = {name[7:]: seen(name) for name in parts if name.startswith("global ")}
        cells = tuple(python_types.CellType(seen(f"cell {name}")) for name in code.co_freevars)
        function: Any = python_types.FunctionType(
            code, outer | {"__name__": __name__}, closure=cells
        )
        function.__signature__ = self._signature(code)
        return jit_checked(function, self.scope.outer)

    def _signature(self, code: python_types.CodeType) -> inspect.Signature:
        """Put the data first. A parameter that a call leaves out is read from them."""
        count, bound = code.co_argcount + code.co_kwonlyargcount, self.scope.bound
        make, optional = inspect.Parameter, False
        parameters = [make(DATA, make.POSITIONAL_OR_KEYWORD)]
        for name in code.co_varnames[bound:count] + code.co_varnames[:bound]:
            optional |= f"default {name}" in self._places
            default = None if optional else make.empty
            parameters.append(make(name, make.POSITIONAL_OR_KEYWORD, default=default))
        if code.co_flags & inspect.CO_VARARGS:
            parameters.append(make(code.co_varnames[count], make.VAR_POSITIONAL))
        return inspect.Signature(parameters)


@register_model(Held)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Held) -> None:
        super().__init__(manager, kind, _WORD)


@functools.cache
def _named_tuple(fields: tuple[str, ...]) -> type:
    return collections.namedtuple("_".join(("tuple", *fields)), fields, rename=True)


def _type_of(context: Any, part: Part) -> Any:
    if isinstance(part, Scope):
        return Held(part)
    if isinstance(part, Group):
        items = [_type_of(context, item) for item in part.items]
        items = [types.unliteral(item) for item in items]
        return types.BaseTuple.from_types(items, part.fields and _named_tuple(part.fields))
    if isinstance(part, Constant):
        return context.resolve_value_type_prefer_literal(part.value)
    assert isinstance(part, Numbers)
    item = numba.from_dtype(part.dtype)
    if part.form == "number":
        return item
    # Slices and rows stay "unaligned" too, which is how `objections.is_list` knows a list.
    return types.Array(item, part.ndim, "C", readonly=True, aligned=part.form == "array")


def _word(builder: Any, row: Any, place: int) -> Any:
    word = builder.load(builder.gep(builder.inttoptr(row, _WORD.as_pointer()), [_WORD(place)]))
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


def _load(context: Any, builder: Any, part: Part, kind: Any, address: Any) -> Any:
    if isinstance(part, Scope):
        return address
    if isinstance(part, Group):
        items = [
            _load(context, builder, item, kind[k], _word(builder, address, k))
            for k, item in enumerate(part.items)
        ]
        return context.make_tuple(builder, kind, items)
    if isinstance(part, Constant):
        if isinstance(kind, types.Dummy) and not isinstance(kind, types.Literal):
            return context.get_dummy_value()
        return context.get_constant_generic(builder, kind, part.value)
    if not isinstance(kind, types.Array):
        address = _word(builder, address, 4)  # Where an array's fields have its first item.
    return context.unpack_value(
        builder, kind, builder.inttoptr(address, context.get_data_type(kind).as_pointer())
    )


@infer_getattr
class _Members(AttributeTemplate):
    key = Held

    def generic_resolve(self, held: Held, name: str) -> Any:
        if found := held.member(name):
            return _type_of(self.context, found[1])
        getter = self.generic_resolve(held, f"get {name}") if " " not in name else None
        return getter and getter.get_call_type(self.context, (), {}).return_type


@lower_getattr_generic(Held)
def _get(context: Any, builder: Any, held: Held, row: Any, name: str) -> Any:
    typing = context.typing_context
    if found := held.member(name):
        place, part = found
        kind = _type_of(typing, part)
        address = row if place is None else _word(builder, row, place)
        return impl_ret_borrowed(
            context, builder, kind, _load(context, builder, part, kind, address)
        )
    getter = typing.resolve_getattr(held, f"get {name}")
    signature = getter.get_call_type(typing, (), {})
    omitted = [context.get_dummy_value() for _ in signature.args]
    address = _get(context, builder, held, row, f"get {name}")
    return context.get_function(getter, signature)(builder, [address, *omitted])


@intrinsic(prefer_literal=True)
def _item(typing_context: Any, held: Any, key: Any) -> Any:
    name = f"item {key.literal_value}"

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _get(context, builder, held, values[0], name)

    return typing_context.resolve_getattr(held, name)(held, key), generate


@overload(operator.getitem, prefer_literal=True, jit_options={"forceinline": True})
def _pick_item(held, key):  # type: ignore[no-untyped-def]
    is_text = isinstance(held, Held) and isinstance(key, types.StringLiteral)
    if is_text and held.member(f"item {key.literal_value}"):
        return lambda held, key: _item(held, key)


def opener(scope: Scope) -> Any:
    """Return what makes the address of a scope's data that scope, in compiled code."""

    @intrinsic
    def open_scope(typing_context: Any, address: Any) -> Any:
        return Held(scope)(address), lambda context, builder, signature, values: values[0]

    return open_scope
