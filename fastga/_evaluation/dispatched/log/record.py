"""The last cell of a row: all that a later run reads, as one word that a spreadsheet leaves alone.

The other cells are for people. A spreadsheet rounds them, and may take them for dates.
"""

import re
import struct
import zlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ....kernels.plumbing.arrays import Reals
from ..attempt import Attempt, Cause, Failure

VERSION = 1
WORD = re.compile(r"v(\d+)_[0-9a-z_]*_([0-9a-f]{8})")
_NONE = "none"


class Record(NamedTuple):
    """One evaluation."""

    shape: str  # This and the next are `identity`'s.
    model: str
    seed: int
    x: Reals
    attempt: Attempt


def _hex(numbers: Iterable[float] | None) -> str:
    return _NONE if numbers is None else np.array(numbers, ">f8").tobytes().hex()


def _numbers(field: str) -> list[float]:
    return list(struct.unpack(f">{len(field) // 16}d", bytes.fromhex(field)))


def _checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"


def spell(record: Record) -> str:
    """Return the word."""
    attempt = record.attempt
    fields = [
        f"v{VERSION}",
        record.shape,
        record.model,
        str(record.seed),
        attempt.failure.cause.value if attempt.failure else _NONE,
        _NONE if attempt.sizes is None else "s".join(map(str, attempt.sizes)),
        _hex([attempt.seconds]),
        _hex(record.x),
        _hex(None if attempt.f is None else [attempt.f]),
        _hex(attempt.g),
        _hex(attempt.gradient),
    ]
    text = "_".join(fields)
    return f"{text}_{_checksum(text)}"


def is_whole(word: re.Match[str]) -> bool:
    """Whether a match of `WORD` has been neither cut nor changed."""
    return _checksum(word[0].rpartition("_")[0]) == word[2]


def read(word: str) -> Record:
    """Undo `spell`, for a whole word of this version."""
    _, shape, model, seed, cause, sizes, seconds, x, f, g, gradient, _ = word.split("_")
    attempt = Attempt(
        seconds=_numbers(seconds)[0],
        sizes=None if sizes == _NONE else tuple(map(int, filter(None, sizes.split("s")))),
        g=_numbers(g),
        f=None if f == _NONE else _numbers(f)[0],
        failure=None if cause == _NONE else Failure(Cause(cause), f"a logged {cause}"),
        gradient=None if gradient == _NONE else np.array(_numbers(gradient)),
    )
    return Record(shape, model, int(seed), np.array(_numbers(x)), attempt)
