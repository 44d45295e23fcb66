"""What some code mentions, together with all the code that it defines."""

import dis
import functools
import types
from collections.abc import Iterator


def nested(code: types.CodeType) -> Iterator[types.CodeType]:
    """Yield a code object and all those that it defines."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested(constant)


@functools.lru_cache(maxsize=1024)
def names_in(code: types.CodeType) -> frozenset[str]:
    """Return the names of its globals and attributes."""
    return frozenset(name for inner in nested(code) for name in inner.co_names)


@functools.lru_cache(maxsize=1024)
def words_in(code: types.CodeType) -> frozenset[str]:
    """Return its names and its strings, by which it may look up an attribute or an item."""
    constants = (constant for inner in nested(code) for constant in inner.co_consts)
    return names_in(code).union(c for c in constants if isinstance(c, str))


@functools.lru_cache(maxsize=4096)
def operands(code: types.CodeType, opname: str) -> tuple[str, ...]:
    """Return the names to which it applies one kind of instruction, such as "IMPORT_NAME"."""
    opcode = dis.opmap[opname]
    codes = (inner for inner in nested(code) if opcode in inner.co_code[::2])  # dis is slow.
    steps = (step for inner in codes for step in dis.get_instructions(inner))
    return tuple(step.argval for step in steps if step.opcode == opcode)


def outer_assignments(code: types.CodeType) -> list[str]:
    """Return the globals, and the variables of the code around it, to which it assigns."""
    cells = (name for name in operands(code, "STORE_DEREF") if name in code.co_freevars)
    return [*operands(code, "STORE_GLOBAL"), *cells]


def place_of(code: types.CodeType, name: str | None = None, opname: str = "") -> tuple[str, int]:
    """Return the file and line where it first uses a name, perhaps in one kind of instruction.

    If it never does, return where it begins.
    """
    for inner in nested(code) if name else ():
        for step in dis.get_instructions(inner):
            if step.argval == name and step.opname.startswith(opname):
                for start, stop, line in inner.co_lines():
                    if line and start <= step.offset < stop:
                        return inner.co_filename, line
    return code.co_filename, code.co_firstlineno
