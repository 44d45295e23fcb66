import numba
import pytest
from numba.core import caching, event

import fastga
from fastga.kernels.plumbing import cache, sources
from fastga.kernels.plumbing.jit import kernel
from tests.support import run_python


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
    ("edited", "matters"),
    [("ga.generation", True), ("core.generator", True), ("differential.repair", False)],
)
def test_the_key_covers_what_a_kernel_imports(monkeypatch, edited, matters):
    key, module = sources.source_digest.__wrapped__, "fastga.kernels.ga.generation"
    before, name = key(module), f"fastga.kernels.{edited}"
    monkeypatch.setitem(sources._sources, name, sources._sources[name] + b"edited = True")
    assert (key(module) != before) == matters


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
