import re
import sys

import pytest

from fastga.kernels.plumbing import internals
from tests.support import ROOT


def test_this_numba_has_every_name():
    assert all(getattr(internals, name) is not None for name in internals._HOMES)


@pytest.mark.parametrize("whole_module", [True, False])
def test_a_missing_one_names_the_versions_that_work(monkeypatch, whole_module):
    if whole_module:
        monkeypatch.setitem(sys.modules, "numba.core.caching", None)
    else:
        monkeypatch.delattr("numba.core.caching.NullCache")
    with pytest.raises(ImportError, match=r"NullCache.*0\.61 to 0\.68 is known to work"):
        from fastga.kernels.plumbing.internals import NullCache  # noqa: F401


def test_no_other_file_imports_a_private_module():
    private = re.compile(r"^\s*(from|import) numba\.(?!extending )", re.MULTILINE)
    files = [file for folder in ("fastga", "kernels") for file in (ROOT / folder).rglob("*.py")]
    assert files and not [file for file in files if private.search(file.read_text("utf-8"))]
