"""What the copies of the user's objects have in common."""

import types
from typing import Any

from ..tape.record import refuse_effect

ORIGINAL = "__fastga_original__"
fields = object.__getattribute__


class Copied:
    """The base of every copied class. An outer instance takes over each attribute on first use."""

    def __getattribute__(self, name: str) -> Any:
        if original := fields(self, "__dict__").get(ORIGINAL):
            if name == "__reduce_ex__":
                return lambda _: (object.__new__, (type(self),), original.everything())
            if name == "__dict__":
                return types.MappingProxyType(original.everything())
            original.load(name)
        return fields(self, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if is_outer(self):
            refuse_effect(f"it sets {name} of an outer object")
        object.__setattr__(self, name, value)

    def __delattr__(self, name: str) -> None:
        if is_outer(self):
            refuse_effect(f"it deletes {name} of an outer object")
        object.__delattr__(self, name)


def is_outer(instance: Copied) -> bool:
    """Whether an instance is a copy of one that existed before the function was called."""
    return ORIGINAL in fields(instance, "__dict__")
