"""Users' files: their encodings, and how one is replaced whole or not at all."""

import codecs
import contextlib
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, TypeVar

Value = TypeVar("Value")
_WAITS = (0.01, 0.03, 0.1, 0.2, 0.4)  # Seconds.

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",  # Before UTF-16's, with which it starts.
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def patiently(action: Callable[[], Value]) -> Value:
    """Try again for a moment: on Windows, a file that another program has open is refused."""
    for wait in _WAITS:
        try:
            return action()
        except PermissionError:
            time.sleep(wait)
    return action()


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of ``path`` if the block ends well. Errors name the path.

    A link keeps pointing at the new file. A pipe or a device is written to as it is.
    """
    target = Path(os.path.realpath(path))
    partial = target.with_name(f"{target.name[:100]}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as file:
                yield file
            return
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if os.name == "posix" and target.exists():
            shutil.copymode(target, partial)
        patiently(lambda: os.replace(partial, target))
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
