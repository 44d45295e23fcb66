import numpy as np
import pytest


@pytest.fixture(autouse=True, scope="module")
def as_in_compiled_code():
    with np.errstate(all="ignore"):
        yield
