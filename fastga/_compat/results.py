"""A result as the plain mapping that other shapes start from."""

import dataclasses
from typing import Any


def public_fields(result: Any) -> dict[str, Any]:
    """Return a result's or a front's documented attributes by name."""
    names = (field.name for field in dataclasses.fields(result))
    return {name: getattr(result, name) for name in names if not name.startswith("_")}
