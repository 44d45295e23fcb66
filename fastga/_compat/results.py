"""A result as the plain mapping that other shapes start from."""

import dataclasses
from typing import Any

from .._run.result import Result


def public_fields(result: Result) -> dict[str, Any]:
    """Return the documented attributes by name."""
    names = (field.name for field in dataclasses.fields(result))
    return {name: getattr(result, name) for name in names if not name.startswith("_")}
