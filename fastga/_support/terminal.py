"""What a person sees while waiting."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

from ..kernels.plumbing.internals import event

_NOTICE = "fastga: compiling for this machine. This takes some seconds, and happens only once."


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook."""
    try:
        return sys.stderr is not None and ("ipykernel" in sys.modules or sys.stderr.isatty())
    except (AttributeError, ValueError):  # It is a stand-in without the method, or is closed.
        return False


def new_bar(**options: Any) -> Any:
    """Return a tqdm bar that suits the terminal or notebook."""
    if "ipywidgets" in sys.modules:
        from tqdm.auto import tqdm
    else:  # tqdm.auto would warn in a notebook that lacks the widgets.
        from tqdm import tqdm  # type: ignore[assignment]
    return tqdm(**options | {"disable": True} if sys.stderr is None else options)


class _CompileNotice(event.Listener):
    given = False

    def on_start(self, started: Any) -> None:
        if not _CompileNotice.given:
            _CompileNotice.given = True
            print(_NOTICE, file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


@contextlib.contextmanager
def compile_notice() -> Iterator[None]:
    """Explain the wait, once, if kernels are compiled inside the block and someone is watching."""
    if _CompileNotice.given or not is_watched():
        yield
    else:
        with event.install_listener("numba:compile", _CompileNotice()):
            yield
