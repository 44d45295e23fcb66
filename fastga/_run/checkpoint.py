"""Checkpoints: a run's arrays and a JSON header in one NumPy ``.npz`` archive, without pickle."""

import contextlib
import functools
import hashlib
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._methods.base import Method
from .._problem.comparison import OTHER_CODE, differences
from .._problem.statement import Statement
from .._problem.values import Interpreter, Values
from .._support.checks import warn
from .._support.files import patiently, replacing
from .._version import __version__
from ..kernels.plumbing.arrays import Reals
from .run import Run

_FORMAT = "fastga-checkpoint"
_VERSION = 3
_ADDED: dict[str, Any] = {"variables": {}, "batch": None}  # Settings that older files lack.
_EXTRA = "extra."  # Before the names of what a method keeps outside its kernels.
# By version: the release that wrote it, and arrays whose runs now take another path. They are the
# GA's, whose random stream has changed, the repair's, and the memetic method's.
_CHANGED = {1: ("0.1", (".pool.", ".workshop.")), 2: ("0.2", (".colony.",))}


class Checkpoint:
    """One file. It is read when this object is made, and only ever replaced whole."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        self.failure, self._warned = "", False  # Why the latest save failed, if it did.
        self.header: dict[str, Any] | None = None
        self._departure: tuple[str, int] | None = None  # A release, and its evaluations.
        if self.path.exists():
            self._read()
        elif not self.path.parent.is_dir():
            raise FileNotFoundError(f"the folder of checkpoint '{self.path}' does not exist")

    def _refusal(self, reason: str) -> ValueError:
        return ValueError(
            f"checkpoint '{self.path}' {reason}. It is left as it is; choose another path"
        )

    def _read(self) -> None:
        with patiently(lambda: self.path.open("rb")) as file:
            try:
                with np.load(file, allow_pickle=False) as archive:
                    self._arrays = {name: archive[name] for name in archive.files}
                header = json.loads(str(self._arrays.pop("header")))
                version = header["version"] if header["format"] == _FORMAT else None
            except Exception as error:  # Damage can surface as almost any exception.
                raise self._refusal("is damaged, or is not a fastga checkpoint") from error
        if version not in range(1, _VERSION + 1):
            raise self._refusal(
                f"has format version {version}, but this fastga reads 1 to {_VERSION}"
            )
        self.header = header

    def check_settings(self, *run: Any) -> None:
        """Refuse a file from other settings, and name the one that differs. See `_settings`."""
        for name, value in _settings(*run).items() if self.header else ():
            stored = (_ADDED | self.header["settings"]).get(name)  # type: ignore[index]
            if stored != value:
                shown = "" if name in _DIGESTED else f" ({stored!r} there, {value!r} here)"
                raise self._refusal(f"is from other settings: they differ in {name}{shown}")

    def restore(self, run: Run) -> None:
        """Overwrite a new run with the saved one."""
        assert self.header is not None
        arrays, saved = run.arrays(), self._arrays
        release, marks = _CHANGED.get(self.header["version"], ("", ()))
        departs = any(mark in name for mark in marks for name in saved)
        if release and run.search.migrate and _shapes(arrays) != _shapes(saved):
            with contextlib.suppress(KeyError, ValueError):
                saved = arrays | run.search.migrate(saved)
        extra = {k.removeprefix(_EXTRA): a for k, a in saved.items() if k.startswith(_EXTRA)}
        if _shapes(arrays) != _shapes(saved):
            raise self._refusal("is from other settings: they differ in the constraints")
        for name, array in arrays.items():
            array[...] = saved[name]
        if run.search.load:
            run.search.load(extra)
        self._departure = (release, run.evaluations) if departs else self.header.get("departure")

    def check_values(self, run: Run, call: Callable[..., Any]) -> None:
        """After `restore`, refuse the file if ``call(work, x)`` shows another problem."""
        x, stored = run.best()
        if reason := call(functools.partial(_other_problem, stored), x):
            raise self._refusal(reason)

    def notes(self, run: Run) -> list[str]:
        """Return what a result's message must say of the file."""
        notes = [self.failure] if self.failure else []
        if self.header and self._departure and run.evaluations > self._departure[1]:
            release, evaluations = self._departure
            notes.append(
                f"fastga {release} began this run, and after {evaluations:,} evaluations it departs"
                " from the original, so its seed does not replay it."
            )
        return notes

    def save(self, run: Run, compiled: bool, failures: int) -> None:
        """Replace the file atomically. If that fails, the old one stays and the run goes on."""
        header = {
            "format": _FORMAT,
            "version": _VERSION,
            "fastga": __version__,
            "settings": _settings(run.problem, run.method, run.seed, run.x0, run.cost.batch),
            "sizes": run.layout.sizes,
            "compiled": compiled,
            "failures": failures,
            "departure": self._departure if self.header else None,
        }
        arrays: dict[str, Any] = {"header": json.dumps(header), **run.arrays()}
        arrays |= {_EXTRA + name: array for name, array in run.search.save().items()}
        try:
            with replacing(self.path) as file:
                np.savez_compressed(file, **arrays)
            self.failure = ""
        except OSError as error:
            self.failure = f"The checkpoint '{self.path}' could not be saved: {error.strerror}."
            if not self._warned:
                self._warned = True
                with contextlib.suppress(Warning):  # Raised as an error, it would cost the answer.
                    warn(f"{self.failure} The run goes on.")


def _other_problem(stored: Values, interpreter: Interpreter, x: Reals) -> str:
    """Only its values can show that a function has changed. Noise gets the benefit of the doubt."""
    with np.errstate(all="ignore"):
        afresh = Interpreter(interpreter.problem)
        now = afresh(x, 0.0)
        if afresh.layout.sizes != interpreter.layout.sizes:
            return "is from other settings: they differ in the constraints"
        changed = differences(stored, now, OTHER_CODE)
        if changed and not differences(now, afresh(x, 0.0), OTHER_CODE):
            return "is from another problem: its best point has other values now"
    return ""


_DIGESTED = ("bounds", "integrality", "constraints", "x0")


def _settings(
    problem: Statement, method: Method, seed: int, x0: Reals, batch: int | None
) -> dict[str, Any]:
    limits = [np.r_[len(c.lower), c.lower, c.upper] for c in problem.constraints]
    arrays = problem.bounds, problem.box.integer, np.concatenate([[], *limits]), x0
    return {
        "problem": problem.name,
        "method": repr(method),
        "seed": seed,
        "batch": batch,
        "variables": problem.box.describe(),
        "maximize": problem.maximize,
        "equality_tolerance": problem.tolerance,
        **{
            name: hashlib.sha256(array.astype("<f8").tobytes()).hexdigest()
            for name, array in zip(_DIGESTED, arrays, strict=True)
        },
    }


def _shapes(arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    return {name: (a.dtype, a.shape) for name, a in arrays.items() if not name.startswith(_EXTRA)}
