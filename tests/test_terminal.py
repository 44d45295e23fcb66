"""What a person sees while waiting, and what happens when nobody can."""

import io

import pytest

import fastga
from fastga._support.terminal import is_watched


def closed():
    stream = io.StringIO()
    stream.close()
    return stream


@pytest.mark.parametrize("stream", [None, closed(), object()], ids=["none", "closed", "stand-in"])
def test_nobody_watches_a_missing_stream(stream, monkeypatch):
    monkeypatch.setattr("sys.stderr", stream)
    assert not is_watched()


def test_a_bar_that_was_asked_for_needs_no_stream(monkeypatch):
    monkeypatch.setattr("sys.stderr", None)
    assert fastga.solve("G6", generations=5, seed=1, polish=False, progress=True).nit == 5
