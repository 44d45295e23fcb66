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
