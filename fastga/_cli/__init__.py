"""The ``fastga`` command. Each subcommand is a module with ``add_to(subcommands)``."""

import argparse
import gc
import os
import re
import sys
import traceback
import warnings
from collections.abc import Sequence
from pickle import PickleError
from typing import Any, NoReturn

from .._support.launch import release_guard
from .._support.text import printable
from .._version import __version__
from . import experiment, listing, reproduce, solve
from .common import place_in_model

_COMMANDS = (solve, experiment, reproduce, listing)
_REFUSALS = (ValueError, TypeError, OSError, ImportError, RuntimeError, MemoryError, PickleError)
_NEGATIVE = re.compile(r"-(\.?\d[\d_.]*(e[-+]?\d+)?|inf|infinity|nan)", re.IGNORECASE)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {printable(message)}\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    try:
        release_guard()
        arguments = _parser().parse_args(_attach_negatives(sys.argv[1:] if argv is None else argv))
        if hasattr(sys.stdout, "reconfigure"):  # A name may hold what the console cannot encode.
            sys.stdout.reconfigure(errors="backslashreplace")
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return int(arguments.run(arguments) or 0)
    except KeyboardInterrupt:
        _say("interrupted")
        return 130
    except Exception as error:
        if _from_users_code(error) or not isinstance(error, _REFUSALS):
            raise
        if isinstance(error, BrokenPipeError):  # The reader, such as `head`, has seen enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        _say(f"error: {place_in_model(error)}{str(error) or type(error).__name__}")
        return 2
    finally:
        # The last collection would walk all of Numba's objects. A model's files need it, to flush.
        if argv is None and not any(".py" in word.lower() for word in sys.argv[1:]):
            gc.freeze()


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="fastga", description="Fast constrained optimisation.")
    parser.add_argument("--version", action="version", version=f"fastga {__version__}")
    subcommands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        command.add_to(subcommands)
    return parser


def _attach_negatives(words: Sequence[str]) -> list[str]:
    """Write ``--target -6.9e3`` with an equals sign, or argparse takes the number for a flag."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and _NEGATIVE.fullmatch(word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _say(text: str) -> None:
    if sys.stderr:  # Without one, print would mix this into the results.
        print("fastga:", "\n".join(map(printable, text.split("\n"))), file=sys.stderr)


def _show_warning(message: Any, *details: Any, **more: Any) -> None:
    _say(f"warning: {message}")


def _from_users_code(error: BaseException) -> bool:
    """Whether the error arose under a model, here or in a worker. Its author needs the frames."""
    if "RemoteTraceback" in type(error.__cause__).__name__:
        return True
    packages = [
        str(frame.f_globals.get("__name__")).partition(".")[0]
        for frame, _ in traceback.walk_tb(error.__traceback__)
    ]
    return packages[-1] != "fastga" and not {*packages} <= {"fastga", *sys.stdlib_module_names}
