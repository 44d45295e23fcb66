"""How a call of a pure library function finds its rule."""

import collections
import functools
import importlib
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ..symbols.arrays import Array, as_array
from ..symbols.base import RULES, Symbol
from ..symbols.opaque import Partial
from ..symbols.scalars import EXACT, Scalar
from ..symbols.series import Series
from ..tape.errors import faithful
from ..tape.record import current, refuse, refuse_effect, refuse_subtlety
from .layout import for_any_layout
from .rehearsal import WRITERS, Rehearsal, leaves
from .rows import ArrayRow, Row

Rule = TypeVar("Rule", bound=Callable[..., Any])

# Rules for libraries that only the user's code may have imported: by module, a rule for a name.
LATE: dict[str, Callable[[str], Callable[..., Any] | None]] = {}
# NumPy computes these with the items' own operators, so they run on arrays of symbols as they are.
_GENERIC = frozenset((
    np.cross, np.convolve, np.ediff1d, np.kron, np.polyadd, np.polyder,
    np.polymul, np.polysub, np.tensordot, np.linalg.multi_dot, np.linalg.matrix_power,
))  # fmt: skip
_SELDOM = "ordering", "algebra", "various", "special", "factors"  # Imported when a rule is missed.
# These take their rules even with plain arguments: they leave memory unfilled, or work on a view.
_ALWAYS = np.empty, np.empty_like, np.fill_diagonal
# These call a function, and do only arithmetic that has rules with what it returns.
_CALLING_BACK = "fromfunction", "fixed_quad"
# With one argument, the rules of these take a path for each mask, and then call NumPy.
_SHAPED_BY_VALUES = "where", "nonzero", "flatnonzero", "argwhere"
_PLAIN = bool, int, float, complex, str, bytes, slice, range, type(None), np.generic, np.dtype
_FLOATS = float, np.float64


class StandIn(Partial):
    """What traced code sees in place of a library's function or type."""

    def __init__(self, original: Any, action: Callable[..., Any] | None = None) -> None:
        action = action or functools.partial(call, original)
        super().__init__(type(original), original=original, _action=action)

    def __bool__(self) -> bool:
        return True

    def __eq__(self, other: object) -> bool:
        return bool(self.original == unwrap(other))

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.original)

    @faithful
    def __call__(self, *args: Any, **options: Any) -> Any:
        return self._action(*args, **options)

    def __getattr__(self, name: str) -> Any:
        value = getattr(self.original, name)
        if isinstance(self.original, np.ufunc) and callable(value):
            return StandIn(value)
        if not isinstance(value, _PLAIN):
            refuse(f"it uses {name} of {name_of(self.original)}")
        return value


def name_of(function: Any) -> str:
    """Name a function for a message."""
    return str(getattr(function, "__name__", type(function).__name__))


def rule(*functions: Any) -> Callable[[Rule], Rule]:
    """Enter a rule for some functions. A name is one of NumPy's, if this version has it."""

    def enter(handler: Rule) -> Rule:
        for function in functions:
            RULES[vars(np).get(function) if isinstance(function, str) else function] = handler
        return handler

    return enter


def depends(value: Any) -> bool:
    """Whether a value, or any item in it, may depend on x."""
    if isinstance(value, Symbol):
        return type(value) is not Array or value.symbolic
    if isinstance(value, list | tuple):
        return any(depends(part) for part in value if type(part) is not float)
    return isinstance(value, np.ndarray) and value.dtype.hasobject and depends(value.tolist())


def unwrap(value: Any) -> Any:
    """Return the real thing for a value that does not depend on x."""
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(unwrap, value))
    if isinstance(value, StandIn):
        return value.original
    return np.asarray(value) if type(value) is Array else value


def wrap(value: Any, sources: Any = ()) -> Any:
    """Return a library's result as traced code sees it, noting if it is a view of an argument."""
    if type(value) is np.ndarray:
        if value.dtype.hasobject:
            return as_array(value) if depends(value) else refuse("it makes an array of objects")
        if value.dtype.names:  # A symbol in one field would be a plain NaN in its record.
            value = value.view()
            value.flags.writeable = False
        array = Array(value)
        for source in sources:
            if type(source) is Array and np.may_share_memory(value, source.cells):
                if value is source.cells:
                    return source
                array.shared = source.shared = True
        return array
    if isinstance(value, list | tuple):
        return getattr(type(value), "_make", type(value))([wrap(part, sources) for part in value])
    if not isinstance(value, (*_PLAIN, Symbol, np.finfo, np.iinfo)):
        refuse(f"it makes a {type(value).__name__}")
    return value


def _as_objects(value: Any) -> Any:
    if not isinstance(value, Symbol | list | tuple) or not depends(value):
        return unwrap(value)
    if isinstance(value, list | tuple) and all(type(part) is Array for part in value):
        return [*map(_as_objects, value)]
    array = as_array(value)
    objects = np.empty(array.size, object)
    for k, entry in enumerate(array.entries()):
        objects[k] = entry
    return objects.reshape(array.shape)


def on_objects(function: Any, *args: Any, **options: Any) -> Any:
    """Have NumPy apply a function to arrays of symbols, item by item."""
    return wrap(function(*map(_as_objects, args), **options))


def _find(function: Any) -> Callable[..., Any]:
    if function in _GENERIC:
        return functools.partial(on_objects, function)
    for file in _SELDOM:
        if function not in RULES:
            importlib.import_module(f"{__package__}.{file}")
    if function in RULES:
        return RULES[function]
    name = name_of(function)
    for module, rules in LATE.items():
        if getattr(sys.modules.get(module), name, None) is function and (found := rules(name)):
            RULES[function] = found
            return found
    refuse(f"it calls {name}, which the tape lacks")


@faithful
def call(function: Any, *args: Any, **options: Any) -> Any:
    """Call a function that has no effect but on its arguments."""
    if type(function) is np.ufunc and len(args) > function.nin:
        args, options["out"] = args[: function.nin], args[function.nin :]
    if options.get("out") is not None:
        return _into(function, args, options)
    tape = current()
    if tape.meter.in_rule:  # The caller is a rule, and not the user's code.
        return _apply(function, args, options)
    tape.meter.calls += 1
    tape.make_room(0)
    if type(function) is np.ufunc and not options and _are_simple_floats(args):
        return _by_rule(function, args, options) if depends(args) else _plain(function, args, {})
    args, name = tuple(map(_as_argument, args)), name_of(function)
    options = {key: _as_argument(value) for key, value in options.items()}
    if name in WRITERS and args and function is not np.sort:
        check_writeable(args[0])
    if depends((*args, *options.values())) or function in _ALWAYS or _has_varying_type(args):
        result = _rehearsed(function, args, options)
    else:
        result = _plain(function, args, options)
    return for_any_layout(result, name, args, options) if tape.reordered else result


def _are_simple_floats(operands: Any) -> bool:
    """Whether a ufunc's result leaves no doubt of its type and layout. Most calls are such."""
    for value in operands:
        kind = type(value)
        if kind is Array:
            cells = value.cells
            simple = value.dtype == np.float64 and not value.may_be_whole
            simple = simple and cells.size and (cells.ndim == 1 or cells.flags.c_contiguous)
        elif kind is Scalar:
            simple = all(kind in _FLOATS for kind in value.kinds or (value.kind,))
        else:
            simple = kind in _FLOATS or (kind is int and abs(value) < EXACT)
        if not simple:
            return False
    return True


def _has_varying_type(args: Any) -> bool:
    return any(type(value) is Array and value.may_be_whole for value in leaves(args))


def _as_argument(value: Any) -> Any:
    """Return the array, list or library's object for what the user's code has passed."""
    if isinstance(value, StandIn):
        return value.original if isinstance(value.original, type) else value
    if type(value) is ArrayRow:
        return value.as_array()
    if isinstance(value, Row | collections.deque):
        value = [*value]
    if isinstance(value, list | tuple) and not {*map(type, value)}.issubset(_PLAIN):
        return (list if isinstance(value, list) else tuple)(map(_as_argument, value))
    return value


def check_writeable(array: Any) -> None:
    """Refuse a write that would have to reach further than an array's cells."""
    cells = getattr(array, "cells", None) if type(array) is Array else None
    if cells is not None and {id(cells), id(cells.base)} & current().outer:
        refuse_effect("it writes to an array that is not its own")
    if cells is None or not cells.flags.writeable:
        refuse_subtlety("it writes to an array that may be a view of another, or may hold integers")


def _apply(function: Any, args: Any, options: dict[str, Any]) -> Any:
    if depends((*args, *options.values())) or function in _ALWAYS:
        return _by_rule(function, args, options)
    return _plain(function, args, options)


@faithful
def _plain(function: Any, args: Any, options: dict[str, Any]) -> Any:
    """Have the library compute with arguments that do not depend on x."""
    tape, given = current(), {name: unwrap(value) for name, value in options.items()}
    plain, steps = unwrap(args), tape.meter.steps
    try:
        result = function(*plain, **given)
    except ValueError as error:
        if "read-only" in str(error):
            refuse("it writes to an array that may not be its own")
        raise
    finally:  # A function, an iterator or an object among the arguments may hold symbols.
        if tape.meter.steps != steps and name_of(function) not in _CALLING_BACK:
            refuse(f"it hands values that depend on x to {name_of(function)}, which has no rule")
    return wrap(result, [*args, *options.values()])


def _by_rule(function: Any, args: Any, options: dict[str, Any]) -> Any:
    meter = current().meter
    outermost = meter.enter_rule()
    try:
        return (RULES.get(function) or _find(function))(*args, **options)
    except Exception as error:
        refuse(f"the tape lacks this use of {name_of(function)} ({error})")
    finally:
        if outermost:
            meter.leave_rule()


def _rehearsed(function: Any, args: Any, options: dict[str, Any]) -> Any:
    """Apply a function's rule, and hold the result to what the library itself returns."""
    series = [value for value in leaves([*args, *options.values()]) if type(value) is Series]
    if not all(series[0].labels.equals(other.labels) for other in series[1:]):
        refuse("it combines Series with different indices")
    operand = (lambda s: s.values) if type(function) is np.ufunc else Series.as_array
    ours = _apply(function, [operand(a) if type(a) is Series else a for a in args], options)
    if name_of(function) in _SHAPED_BY_VALUES and len(args) == 1:
        return ours
    try:
        rehearsal = Rehearsal(function, args, options)
        return rehearsal.conform(ours, rehearsal.results)
    except Exception as error:
        refuse(f"the tape lacks this use of {name_of(function)} ({error})")


def _into(function: Any, args: Any, options: dict[str, Any]) -> Array:
    """Store a result in ``out``. Only a ufunc is known to compute as it would without."""
    out, is_ufunc = options.pop("out"), type(function) is np.ufunc and not function.signature
    where = options.pop("where", True) if is_ufunc else True
    (out,) = out if isinstance(out, tuple) else (out,)
    if type(out) is not Array:
        refuse(f"the tape lacks this use of {name_of(function)}")
    check_writeable(out)
    value = as_array(call(function, *args, **options))
    if is_ufunc:
        fits = np.can_cast(value.dtype, out.dtype, "same_kind") and value.ndim <= out.ndim
        fits = fits and as_array(where).dtype == bool
    else:
        fits = (value.dtype, value.shape) == (out.dtype, out.shape)
    if not fits:
        refuse(f"it stores a result of {value.dtype} in an array of another type or shape")
    out[...] = value if where is True else call(np.where, where, value, out)
    return out


RULES["call"] = call
