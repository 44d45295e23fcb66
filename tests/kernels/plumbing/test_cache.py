import shutil

import numba
import pytest
from numba.core import caching, event

import fastga
from fastga.kernels.plumbing import cache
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
    monkeypatch.setattr(cache, "source_digest", lambda: "edited")
    assert [compiles(), compiles()] == [True, False]
    assert [file.name[:6] for file in tmp_path.rglob("*.fastga")] == ["edited"]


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


def test_an_edit_to_any_compiled_source_changes_the_key(tmp_path, monkeypatch):
    for folder in ("kernels", "problems", "fastga/_evaluation"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__py*"))
    monkeypatch.setattr(cache, "__file__", str(tmp_path / "kernels" / "plumbing" / "cache.py"))
    monkeypatch.setattr(fastga, "__path__", [str(tmp_path / "fastga")])
    keys = {cache.source_digest.__wrapped__()}
    for file in (
        "kernels/core/generator.py",
        "problems/paper.py",
        "fastga/_evaluation/jitted/codegen.py",
    ):
        (tmp_path / file).write_text("edited = True")
        keys.add(cache.source_digest.__wrapped__())
    assert len(keys) == 4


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
