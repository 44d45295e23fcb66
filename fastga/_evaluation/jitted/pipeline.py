"""The two ways in which Numba compiles a user's code, and what it says when it cannot."""

import functools
import os
import re
from collections.abc import Callable
from typing import Any

import numba

from ...kernels.plumbing.internals import InlineClosureLikes, NopythonTypeInference
from ...kernels.plumbing.jit import OPTIONS
from ...kernels.plumbing.loops import compiler_with
from .checks import AsPython
from .lowering import UsersCode
from .objections import CheckTypes
from .returns import ReturnTuples
from .rewrites import Prepare

_OURS = os.path.dirname(numba.__file__), os.path.dirname(__file__)
_INLINED = OPTIONS | {"boundscheck": True, "forceinline": True, "no_cpython_wrapper": True}

# For an operator, whose data are constants, and which has no Python to fall back on.
jit_operator = numba.njit(pipeline_class=compiler_with(UsersCode), **_INLINED)


@functools.cache
def _checking_compiler(outer: bool) -> type:
    class Compiler(compiler_with(AsPython, *[ReturnTuples] * outer)):  # type: ignore[misc]
        def define_pipelines(self) -> list[Any]:
            (passes,) = super().define_pipelines()
            passes.add_pass_after(Prepare, InlineClosureLikes)
            passes.add_pass_after(CheckTypes, NopythonTypeInference)
            passes.finalize()
            return [passes]

    return Compiler


def jit_checked(function: Callable[..., Any], outer: bool) -> Any:
    """Return a problem's function, which reads its data at run time and raises when in doubt."""
    return numba.njit(function, pipeline_class=_checking_compiler(outer), **_INLINED)


def gist(error: Exception) -> tuple[str, tuple[str, int] | None]:
    """Return what a Numba error says is wrong, and the user's file and line if it names one."""
    text = re.sub(r"\x1b\[[\d;]*m|#[0-9a-f]{16}", "", str(error))
    if found := re.search(r"it returns .*", text):
        return found[0], None
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    telling = [f"it lacks {line[4:]}" for line in lines if line.startswith(">>> ")]
    telling += [line for line in lines if not line.startswith("Failed in nopython")]
    named = re.findall(r'File "([^"]+)", line (\d+)| at (.+) \((\d+)\)$', text, re.MULTILINE)
    places = [(os.path.abspath(a or c), int(b or d)) for a, b, c, d in named]
    place = next((p for p in places if not p[0].startswith(_OURS) and os.path.exists(p[0])), None)
    return (telling or [type(error).__name__])[0][:200].rstrip(":."), place
