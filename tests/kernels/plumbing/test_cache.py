import os
import shutil
import time

import numba
import pytest
from numba.core import caching, event

import fastga
from fastga.kernels.plumbing import cache, sources
from fastga.kernels.plumbing.jit import kernel
from tests.support import ROOT, run_python


def double(value):
    return 2 * value


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Call a kernel as a new process would, and return whether it had to compile."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def compiles():
        with event.install_recorder("numba:compile") as recorder:
            assert kernel(double)(21) == 42
        return bool(recorder.buffer)

    return compiles


def test_code_is_reused_until_a_source_changes(compiles, tmp_path, monkeypatch):
    assert [compiles(), compiles()] == [True, False]
    monkeypatch.setattr(cache, "source_digest", lambda module: "edited")
    assert [compiles(), compiles()] == [True, False]
    assert [file.stem[-6:] for file in tmp_path.rglob("*.fastga")] == ["edited"]


def test_a_damaged_entry_is_replaced(compiles, tmp_path):
    compiles()
    (entry,) = tmp_path.rglob("*.fastga")
    entry.write_bytes(entry.read_bytes()[:-9])
    assert [compiles(), compiles()] == [True, False]


def test_without_a_writable_folder_kernels_run_uncached(compiles, monkeypatch):
    def refuse(*args, **kwargs):
        raise PermissionError

    monkeypatch.setattr(caching.tempfile, "TemporaryFile", refuse)
    assert [compiles(), compiles()] == [True, True]


@pytest.mark.parametrize(
    ("name", "matters"),
    [("ga.generation", True), ("core.generator", True), ("differential.repair", False)],
)
def test_the_key_covers_what_a_kernel_imports(name, matters):
    reached, _ = sources._reach("fastga.kernels.ga.generation")
    assert (f"fastga.kernels.{name}" in reached) == matters


def test_a_folder_keeps_the_entries_used_last(compiles, tmp_path, monkeypatch):
    compiles()
    (entry,) = tmp_path.rglob("*.fastga")
    size, foreign = entry.stat().st_size, entry.with_name("module.pyc")
    foreign.write_bytes(bytes(9 * size))
    for days in (1, 2, 3, 100):
        other = entry.with_name(f"{days}.fastga")
        other.write_bytes(bytes(size if days < 100 else 0))
        os.utime(other, (time.time() - days * 86400,) * 2)

    def left():
        entry.unlink()
        compiles()
        return {file.stem for file in entry.parent.iterdir()} - {entry.stem}

    assert left() == {"module", "1", "2", "3"}
    monkeypatch.setattr(cache, "_FOLDER_BYTES", 3.5 * size)
    assert left() == {"module", "1", "2"}
    os.utime(entry, (0, 0))
    assert not compiles() and entry.stat().st_mtime > 0


EDITING = """
import pathlib, sys, fastga
helper = pathlib.Path(fastga.__path__[-1], "kernels", "number.py")
for action in sys.argv[1:]:
    if action == "import":
        from fastga.kernels.answer import answer
    elif action == "call":
        print(answer(), end=" ")
    else:
        helper.write_text(f"NUMBER = {action}")
print(sum(answer.for_python.stats.cache_hits.values()))
"""


def test_an_edit_under_a_running_process_reaches_no_other(tmp_path):
    for package in ("fastga", "kernels", "problems"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=lambda *_: ["__pycache__"])
    (tmp_path / "kernels/number.py").write_text("NUMBER = 1")
    (tmp_path / "kernels/answer.py").write_text(
        "from .number import NUMBER\nfrom .plumbing.jit import kernel\n"
        "answer = kernel(lambda: NUMBER)"
    )

    def process(actions):
        """Return what the kernel gave, and whether it came from the disk."""
        finished = run_python("-c", EDITING, *actions.split(), cwd=tmp_path, PYTHONPATH="")
        return finished.stdout.strip() or finished.stderr

    assert process("import 22 call") == "1 0"
    assert process("import call") == "22 0"
    assert process("333 import call 22") == "333 0"  # A module that is imported after the edit.
    assert process("import call") == "22 1"


def test_a_later_process_compiles_nothing_and_imports_little():
    fastga.solve("G10", generations=1)
    finished = run_python(
        "-c",
        "import sys, fastga, numba.core.event as event\n"
        "with event.install_recorder('numba:compile') as recorder:\n"
        "    fastga.solve('G10', generations=1)\n"
        "heavy = {'scipy.stats', 'matplotlib', 'joblib', 'distributed'} & set(sys.modules)\n"
        "print(len(recorder.buffer), heavy)",
    )
    assert finished.stdout == "0 set()\n"


def test_compiling_is_announced_on_a_terminal(compiles, capsys, monkeypatch):
    monkeypatch.setattr("fastga._support.terminal.is_watched", lambda: True)
    monkeypatch.setattr("fastga._support.terminal._CompileNotice.given", False)
    with fastga._support.terminal.compile_notice():
        compiles()
    assert capsys.readouterr().err.count("compiling") == 1
