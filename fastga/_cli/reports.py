"""The files that a command is asked to save."""

import argparse
import io
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from .._experiment.file.store import as_path
from .._support.checks import choose, import_extra


def flag(name: str) -> str:
    """Return an argument's name as it is typed."""
    return f"--{name.replace('_', '-')}"


def check_paths(arguments: argparse.Namespace, names: Collection[str]) -> dict[str, Path]:
    """Return those that were given. What would keep one from being saved is refused now."""
    paths: dict[str, Path] = {}
    taken: dict[Path, str] = {}
    for name in names:
        if getattr(arguments, name) is not None:
            path = paths[name] = as_path(flag(name), getattr(arguments, name))
            if (other := taken.setdefault(path.resolve(), name)) != name:
                raise ValueError(f"{flag(other)} and {flag(name)} are the same file, '{path}'")
    return paths


def check_picture(name: str, path: Path) -> None:
    """Refuse a kind that Matplotlib cannot write."""
    import_extra("matplotlib", "plot").use("agg")
    kinds = import_extra("matplotlib.backend_bases", "plot").FigureCanvasBase.filetypes
    choose(f"ending for {flag(name)}", path.suffix, {f".{kind}": kind for kind in kinds})


def picture(figure: Any, path: Path) -> bytes:
    """Return a figure in the kind of file that the path names."""
    file = io.BytesIO()
    figure.savefig(file, format=path.suffix.lower()[1:], dpi=150)
    return file.getvalue()


def encoded(text: str, is_csv: bool) -> bytes:
    """Without its mark, Excel reads a CSV file in the local code page."""
    text = (text.rstrip("\n") + "\n").replace("\n", os.linesep)
    return text.encode("utf-8-sig" if is_csv and not text.isascii() else "utf-8")
