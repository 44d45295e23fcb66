"""Random NumPy programs. Each line is tried as it is written, to learn what it gives."""

import copy
import linecache
import re
import textwrap

import numpy as np
import pandas as pd

from .forms import ATOMS, DATA, EXACT, HANDLERS, HELPERS, MODULES, ROUNDED, SOLVED, SUMMED, WRITES

_FORMS = [
    (form, rounding)
    for rounding, forms in enumerate((EXACT, ROUNDED, SUMMED, SOLVED))
    for form in forms
]
_WITHIN = {"s": "sssib", "z": "zzs", "v": "vvvkq", "a": "vvvmmkq", "n": "sssivvmkqz"}
_ALL_HELPERS = compile("".join(HELPERS.values()), "helpers", "exec")
_FILE = "random.program"
_MOST_ITEMS = 200
_ULPS = 0, 1, 1, 1000  # For each of the four kinds of form.


def namespace(source):
    names = set(re.findall(r"\b[A-Z]+\b", source)) & DATA.keys()
    return MODULES | {name: DATA[name]() for name in names} | {"__name__": "model"}


def _field_of(value):
    """Return the field that a value can fill, or None if it is no use."""
    if isinstance(value, pd.Series):
        return "p"
    if isinstance(value, list | tuple):
        return "l" if all(np.isscalar(item) for item in value) and len(value) < 9 else "-"
    if not isinstance(value, np.ndarray | np.number | np.bool_ | int | float | complex):
        return None
    kind, axes = np.asarray(value).dtype.kind, np.ndim(value)
    if kind not in "biufc" or np.size(value) > _MOST_ITEMS:
        return None
    if not isinstance(value, np.ndarray) or not axes:
        return {"b": "b", "f": "s", "c": "z"}.get(kind, "i")
    return {"b": "q", "i": "k", "u": "k"}.get(kind, "m" if axes > 1 else "v")


def _rows_of(name, value):
    """Return expressions for all real numbers in a value."""
    if isinstance(value, list | tuple) and _field_of(value) == "-":
        return [row for k, part in enumerate(value[:4]) for row in _rows_of(f"{name}[{k}]", part)]
    if isinstance(value, list | tuple):
        return [f"[{'abs' if np.iscomplexobj(value) else 'float'}(t) for t in {name}]"]
    if np.iscomplexobj(value):
        return [f"np.asarray({name}).real", f"np.asarray({name}).imag"]
    return [f"np.asarray({name}, float)" if np.ndim(value) else f"float({name})"]


class _Writer:
    def __init__(self, rng, x):
        self.rng, self.lines, self.names = rng, [], []
        self.scope = MODULES | {"x": np.array(x, float), "wobble": lambda value, *_: value}
        self.scope["K"] = DATA["K"]()
        exec(_ALL_HELPERS, self.scope)

    def operand(self, field):
        rng = self.rng
        if field == "w":
            made = [name for name in self.names if isinstance(self.scope[name], np.ndarray)]
            return rng.choice([*made, *made, *made, "x"])
        fields = _WITHIN.get(field, field)
        made = [name for name in self.names if (_field_of(self.scope[name]) or "?") in fields]
        if made and rng.random() < 0.7:
            return rng.choice([*made, made[-1]])
        return rng.choice(ATOMS[rng.choice(fields)])

    def fill(self, form):
        """Return a form with its fields filled, and what they were filled with."""
        latest, operands = {}, ["3.0"] * bool(re.search("[A-Z]{3}", form))  # The size of its data.

        def one(match):
            if match[1].islower():
                latest[match[1]] = self.operand(match[1])
                operands.append(latest[match[1]])
            found = latest[match[1].lower()]
            return f"({found})" if found[0].isdigit() else found

        return re.sub(r"\{(\w)\}", one, form), operands

    def works(self, line):
        for name in set(re.findall(r"\b[A-Z]+\b", line)) & DATA.keys() - self.scope.keys():
            self.scope[name] = DATA[name]()
        try:
            exec(line, self.scope)
        except Exception:
            return False
        return True

    def assignment(self, name, like=None, may_fail=False):
        """Return a line that works here. With ``like``, it gives a value of that shape."""
        for _ in range(40):
            form, rounding = self.rng.choice(_FORMS)
            for _ in range(4):
                text, operands = self.fill(form)
                line = f"{name} = wobble({text}, {rounding}, lambda: [{', '.join(operands)}])"
                if not self.works(line):
                    if may_fail:
                        return line
                elif _field_of(self.scope[name]) and like in (None, _shape(self.scope[name])):
                    return line
        line = f"{name} = np.full({like or ()}, x[0])"
        self.works(line)
        return line

    def write(self):
        while not self.works(line := self.fill(self.rng.choice(WRITES))[0]):
            pass
        return line

    def alternative(self, name, like):
        """Return a block that gives a name another value, and may first change an array."""
        lines = [self.write()] * (self.rng.random() < 0.3)
        if like == () and self.rng.random() < 0.5:
            return _block([*lines, f"{name} = {self.operand('s')}"])
        return _block([*lines, self.assignment(name, like)])

    def statement(self):
        rng, name = self.rng, f"y{len(self.names)}"
        kind = rng.choices(("plain", "write", "if", "try", "loop"), (10, 4, 2, 3, 1))[0]
        if kind == "write":
            line = self.write()
            guarded = f"if {self.operand('b')}:\n{_block([line])}"
            return rng.choice([line, line, guarded])
        first = self.assignment(name, may_fail=kind == "try" and rng.random() < 0.3)
        like = _shape(self.scope[name]) if name in self.scope else ()
        if kind == "plain" or like is None:
            text = first
        elif kind == "if":
            test = self.operand("b")
            text = f"if {test}:\n{_block([first])}\nelse:\n{self.alternative(name, like)}"
        elif kind == "loop":
            other, stop = self.alternative(name, like), self.operand("s")
            text = f"{first}\nfor item in x:\n    if item > {stop}:\n        break\n{other}"
        elif rng.random() < 0.2:
            other = textwrap.dedent(self.alternative(name, like))
            text = f"{other}\nwith contextlib.suppress(Exception):\n{_block([first])}"
        else:
            text = (
                f"try:\n{_block([first])}\n{rng.choice(HANDLERS)}\n{self.alternative(name, like)}"
            )
        if name in self.scope or self.works(f"{name} = 0.0"):
            self.names.append(name)
        return text


def _shape(value):
    return None if isinstance(value, list | tuple | pd.Series) else np.shape(value)


def _block(lines):
    return textwrap.indent("\n".join(lines), "    ")


def random_program(rng, x):
    """Return the source of a function that returns all that it has computed, as rows."""
    writer = _Writer(rng, x)
    with np.errstate(all="ignore"):
        lines = [writer.statement() for _ in range(rng.randint(1, 5))]
    rows = [row for name in writer.names for row in _rows_of(name, writer.scope[name])]
    body = _block([*lines, f"return [{', '.join(['x', *rows])}]"])
    helpers = (text for name, text in HELPERS.items() if f"{name}(" in body)
    return f"{''.join(helpers)}def function(x):\n{body}"


def defined(source, scope, wobble=None):
    """Return the function, with a source that the tracer can find. It has no `wobble` if None."""
    if wobble is None:
        source = re.sub(r"= wobble\((.*), \d, lambda: \[.*\]\)$", r"= \1", source, flags=re.M)
        linecache.cache[_FILE] = len(source), None, source.splitlines(True), _FILE
    scope["wobble"] = wobble
    exec(compile(source, _FILE, "exec"), scope)
    return scope["function"]


def wobbler(rng):
    """Return a function that changes a value as another library's rounding might."""

    def wobble(value, rounding, operands):
        if isinstance(value, list | tuple):
            parts = [wobble(part, rounding, operands) for part in value]
            return getattr(type(value), "_make", type(value))(parts)
        array = np.asarray(value)
        is_view = isinstance(value, np.ndarray) and not rounding
        if array.dtype.kind not in "fc" or (is_view and not value.flags.writeable):
            return value
        size = np.abs(array) * bool(rounding)
        if rounding > 1 or (rounding and array.dtype.kind == "c"):
            largest = max(map(_largest, [value, *operands()]))
            size = size + (max(largest, largest**2) if rounding > 1 else largest)
        size = np.where(np.isfinite(array), np.minimum(size, 1e308), 0)
        error = rng.choice([-4, -1, 0, 1, 4], array.shape) * _ULPS[rounding] * 2.0**-52 * size
        error = error * (1 + rng.choice([-1j, 1j])) if array.dtype.kind == "c" else error
        moved = np.where(error == 0, array, array + error)
        moved = np.where((abs(array) < abs(error)) & (rng.random() < 0.3), 0, moved)  # May cancel.
        moved = np.where(moved == 0, rng.choice([0.0, -0.0]), moved).astype(array.dtype)
        if isinstance(value, np.ndarray):
            value = value if value.flags.writeable else copy.copy(value)
            value[...] = moved
            return value
        return value * 0 + moved if isinstance(value, pd.Series) else type(value)(moved[()])

    return wobble


def _largest(value):
    try:
        sizes = np.abs(np.asarray(value, complex))
    except (TypeError, ValueError):
        return np.float64(0)
    return np.max(sizes, where=np.isfinite(sizes), initial=0)
