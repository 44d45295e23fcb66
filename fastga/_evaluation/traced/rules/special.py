"""scipy.special: formulas where the tape has them, and otherwise SciPy's own compiled functions."""

import ctypes
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..symbols.arrays import as_array, settled
from ..symbols.broadcast import each
from ..symbols.scalars import Scalar, convert, select
from .dispatch import LATE, call
from .reductions import finite
from .ufuncs import on_items, real

_capsule = ctypes.py_object
_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, _capsule)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, _capsule, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@functools.cache
def compiled(name: str, operands: int) -> Callable[..., Scalar] | None:
    """Return the operation that calls one of SciPy's functions of floats, if it exports that."""
    from scipy.special import cython_special

    signature = f"double ({'double, ' * operands}int __pyx_skip_dispatch)".encode()
    for key, capsule in cython_special.__pyx_capi__.items():
        fused = key.startswith("__pyx_fuse_") and key[11:].lstrip("0123456789_") == name
        if (key == name or fused) and _capsule_name(capsule) == signature and operands <= 4:
            address = _capsule_pointer(capsule, signature)
            return functools.partial(real(f"foreign{operands}"), float(address))
    return None


def _times(function: np.ufunc) -> Callable[..., Any]:
    return lambda x, y: select(
        (x == 0) & (y == y), np.float64(0), x * function(convert(y, np.float64))
    )


_ELEMENTS: dict[str, Callable[..., Any]] = {
    "erf": real("erf"),
    "erfc": real("erfc"),
    "ndtr": lambda x: real("erfc")(x * -math.sqrt(0.5)) * 0.5,
    "expit": lambda x: 1 / (1 + np.exp(-x)),
    "log_expit": lambda x: np.minimum(x, 0.0) - np.log1p(np.exp(-abs(x))),
    "xlogy": _times(np.log),
    "xlog1py": _times(np.log1p),
    "gammaln": lambda x: select(x == -math.inf, x, real("lgamma")(x)),
    "expm1": real("expm1"),
    "log1p": real("log1p"),
    "cbrt": real("cbrt"),
    "huber": lambda d, r: select(
        d < 0, np.inf, select(abs(r) <= d, r * r * 0.5, d * (abs(r) - d * 0.5))
    ),
}


def _logsumexp(a: Any, axis: Any = None, b: Any = None, keepdims: bool = False) -> Any:
    a = as_array(a)
    if b is not None:
        finite(a, b)
        a = call(np.where, as_array(b) == 0, -math.inf, a)
    top = np.max(a, axis, keepdims=True)
    top = np.where(np.isfinite(top), top, 0.0)
    terms = np.exp(a - top) if b is None else np.exp(a - top) * b
    found = np.log(np.sum(terms, axis, keepdims=True)) + top
    if b is not None:
        finite(found)
    return found if keepdims else settled(np.squeeze(found, axis))


def _softmax(x: Any, axis: Any = None) -> Any:
    terms = np.exp(as_array(x) - np.max(as_array(x), axis, keepdims=True))
    return terms / np.sum(terms, axis, keepdims=True)


def _log_softmax(x: Any, axis: Any = None) -> Any:
    return as_array(x) - _logsumexp(x, axis, keepdims=True)


def _factorial(n: Any) -> Any:
    finite(n)
    return each(lambda v: select(v < 0, np.float64(0), real("tgamma")(v + 1.0)), n)


def _comb(n: Any, k: Any) -> Any:
    import scipy.special

    valid = (as_array(k) <= n) & (as_array(n) >= 0) & (as_array(k) >= 0)
    return settled(call(np.where, valid, call(scipy.special.binom, n, k), 0.0))


_WHOLE = {
    "factorial": _factorial,
    "comb": _comb,
    "logsumexp": _logsumexp,
    "softmax": _softmax,
    "log_softmax": _log_softmax,
}


def _rule(name: str) -> Callable[..., Any] | None:
    import scipy.special

    function = getattr(scipy.special, name)
    if not isinstance(function, np.ufunc):
        return _WHOLE.get(name)  # type: ignore[return-value]
    element = _ELEMENTS.get(name) or compiled(name, function.nin)
    return element and functools.partial(each, functools.partial(on_items, function, element))


LATE["scipy.special"] = _rule
