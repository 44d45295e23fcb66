"""What stands for anything that the tape cannot express."""

from typing import Any, NoReturn

from ..tape.record import refuse, refuse_effect


class Opaque:
    """Stands for an object that the tape knows nothing of. Any use of it ends the trace."""

    def __init__(self, what: str, effect: bool = False) -> None:
        object.__setattr__(self, "refusal", (refuse_effect if effect else refuse, f"it {what}"))

    def refuse(self, *_: Any, **__: Any) -> NoReturn:
        """End the trace."""
        how, reason = object.__getattribute__(self, "refusal")
        raise how(reason)

    def __getattribute__(self, name: str) -> Any:
        return Opaque if name == "__class__" else Opaque.refuse(self)


_BINARY = str.split("add sub mul truediv floordiv mod pow matmul and or xor lshift rshift")
_OTHER = (
    "call setattr delattr getitem setitem delitem iter next len contains bool hash repr format"
    " float int index complex neg pos abs invert lt le gt ge eq ne enter exit get"
)
for _name in (*_BINARY, *(f"r{name}" for name in _BINARY), *_OTHER.split()):
    setattr(Opaque, f"__{_name}__", Opaque.refuse)


class Partial:
    """Stands for a library's object, and offers some of what that does. It cannot be changed."""

    def __init__(self, stands_for: type, **fields: Any) -> None:
        vars(self).update(fields, stands_for=stands_for)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        refuse(f"it uses {name} of a library's object, which the tape lacks")

    def __setattr__(self, *_: Any) -> None:
        refuse_effect("it changes a library's object")

    __delattr__ = __setitem__ = __delitem__ = __setattr__

    def _unknown(self, *_: Any) -> NoReturn:
        refuse("it uses a library's object in a way that the tape lacks")


for _name in str.split(
    "bool eq ne len iter contains repr"
):  # Python's default is not the library's.
    setattr(Partial, f"__{_name}__", Partial._unknown)
