"""LLVM code written with Python's operators, on vectors of floats."""

import contextlib
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import llvmlite.ir as llvm

WIDTH = 8  # Lanes of a vector. LLVM splits it to fit, and the halves hide each other's delays.

SHORT, WORD, REAL = llvm.IntType(32), llvm.IntType(64), llvm.DoubleType()
VECTOR, WORDS = llvm.VectorType(REAL, WIDTH), llvm.VectorType(WORD, WIDTH)
REALS, SHORTS = REAL.as_pointer(), SHORT.as_pointer()


def _arithmetic(real: str, whole: str, reflected: bool = False) -> Callable[..., "Value"]:
    def method(self: "Value", other: Any) -> "Value":
        builder = self.out.builder
        if self.ir.type.is_pointer:
            return Value(self.out, builder.gep(self.ir, [self.out.value(other, WORD).ir]))
        pair = self.ir, self.like(other).ir
        instruction = getattr(builder, real if self.is_real else whole)
        return Value(self.out, instruction(*(pair[::-1] if reflected else pair)))

    return method


def _comparison(sign: str) -> Callable[..., "Value"]:
    def method(self: "Value", other: Any) -> "Value":
        builder = self.out.builder
        real = builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered
        compare = real if self.is_real else builder.icmp_signed
        return Value(self.out, compare(sign, self.ir, self.like(other).ir))

    return method


class Value:
    """A number, a vector or a pointer. Operators append instructions, with IEEE's rounding."""

    def __init__(self, out: "Emitter", ir: Any) -> None:
        self.out, self.ir = out, ir
        self.is_real = ir.type in (REAL, VECTOR)
        self.mask: Value | None = None  # The comparison that a vector of 0 and 1 came from.

    __add__, __radd__ = _arithmetic("fadd", "add"), _arithmetic("fadd", "add", True)
    __sub__, __rsub__ = _arithmetic("fsub", "sub"), _arithmetic("fsub", "sub", True)
    __mul__, __rmul__ = _arithmetic("fmul", "mul"), _arithmetic("fmul", "mul", True)
    __truediv__ = _arithmetic("fdiv", "sdiv")
    __and__, __or__ = _arithmetic("", "and_"), _arithmetic("", "or_")
    __xor__ = _arithmetic("", "xor")
    __lshift__, __rshift__ = _arithmetic("", "shl"), _arithmetic("", "lshr")
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ("<", "<=", ">", ">="))
    equals, differs = _comparison("=="), _comparison("!=")

    def __neg__(self) -> "Value":
        return Value(self.out, self.out.builder.fneg(self.ir))

    def __abs__(self) -> "Value":
        return self.intrinsic("fabs")

    def __getitem__(self, index: Any) -> "Value":
        """Load one item through a pointer. An integer is widened to a word."""
        item = Value(self.out, self.out.builder.load((self + index).ir))
        return item if item.is_real else item.cast("sext", WORD)

    def __setitem__(self, index: Any, item: "Value") -> None:
        self.out.builder.store(item.ir, (self + index).ir)

    def like(self, other: Any) -> "Value":
        """Return a Python number as a constant of this type."""
        return self.out.value(other, self.ir.type)

    def cast(self, how: str, kind: Any) -> "Value":
        """Convert with the LLVM instruction of that name."""
        return Value(self.out, getattr(self.out.builder, how)(self.ir, kind))

    def bits(self) -> "Value":
        """See a vector of floats as integers, or the reverse."""
        return self.cast("bitcast", WORDS if self.is_real else VECTOR)

    def load(self) -> "Value":
        """Load a vector through a pointer to floats."""
        place = self.cast("bitcast", VECTOR.as_pointer())
        return Value(self.out, self.out.builder.load(place.ir, align=8))

    def store(self, vector: "Value") -> None:
        """Store a vector through a pointer to floats."""
        self.out.builder.store(vector.ir, self.cast("bitcast", VECTOR.as_pointer()).ir, align=8)

    def store_where(self, vector: "Value", mask: "Value") -> None:
        """Store some lanes. Another thread may own the rest."""
        for k in range(WIDTH):
            with self.out.when(mask.lane(k)):
                self[k] = vector.lane(k)

    def lane(self, k: int) -> "Value":
        """Return one lane of a vector."""
        return Value(self.out, self.out.builder.extract_element(self.ir, SHORT(k)))

    def splat(self) -> "Value":
        """Return a vector with this number in every lane."""
        return self.out.vector([self] * WIDTH)

    def any(self) -> "Value":
        """Whether any lane of a mask is set."""
        return self.cast("bitcast", llvm.IntType(WIDTH)).differs(0)

    def choose(self, chosen: Any, otherwise: Any) -> "Value":
        """Return ``chosen if self else otherwise``, lane by lane. Both are computed."""
        given = [side.ir.type for side in (chosen, otherwise) if isinstance(side, Value)]
        sides = (self.out.value(side, [*given, VECTOR][0]).ir for side in (chosen, otherwise))
        return Value(self.out, self.out.builder.select(self.ir, *sides))

    def number(self) -> "Value":
        """Return a mask as 0 and 1."""
        number = self.choose(1.0, 0.0)
        number.mask = self
        return number

    def truth(self) -> "Value":
        """Return the mask of the lanes that are not 0."""
        return self.mask or self.differs(0.0)

    def intrinsic(self, name: str, *others: Any) -> "Value":
        """Apply one of LLVM's exactly rounded functions of vectors."""
        return self.out.call(f"llvm.{name}.v{WIDTH}f64", VECTOR, self, *map(self.like, others))

    def times_plus(self, factor: Any, term: Any) -> "Value":
        """Return ``self * factor + term``, rounded once where the processor can."""
        return self.intrinsic("fma", factor, term) if self.out.fuses else self * factor + term


class Emitter:
    """One function under construction."""

    def __init__(self, module: Any, name: str, result: Any, kinds: Sequence[Any]) -> None:
        self.module, self.fuses = module, module.fuses
        self.function = llvm.Function(module, llvm.FunctionType(result, kinds), name)
        self.function.attributes.add("nounwind")
        self.builder = llvm.IRBuilder(self.function.append_basic_block())
        self.parameters = [Value(self, parameter) for parameter in self.function.args]

    def value(self, value: Any, kind: Any) -> Value:
        """Return a value as it is, or a Python number as a constant."""
        if isinstance(value, Value):
            return value
        if isinstance(kind, llvm.VectorType) and not isinstance(value, list):
            value = [value] * WIDTH
        return Value(self, llvm.Constant(kind, value))

    def vector(self, lanes: Sequence[Value]) -> Value:
        """Put numbers side by side."""
        vector = llvm.Constant(llvm.VectorType(lanes[0].ir.type, WIDTH), llvm.Undefined)
        for k, lane in enumerate(lanes):
            vector = self.builder.insert_element(vector, lane.ir, SHORT(k))
        return Value(self, vector)

    def lanes_from(self, first: Value) -> Value:
        """Return the vector ``first, first + 1, ...``."""
        return first.splat() + list(range(WIDTH))

    def call(self, target: str | Value, result: Any, *arguments: Value) -> Value:
        """Call a function by its name, or at an address."""
        kind = llvm.FunctionType(result, [argument.ir.type for argument in arguments])
        if isinstance(target, Value):
            function = target.cast("inttoptr", kind.as_pointer()).ir
        else:
            function = self.module.globals.get(target) or llvm.Function(self.module, kind, target)
        return Value(
            self, self.builder.call(function, list(map(operator.attrgetter("ir"), arguments)))
        )

    @contextlib.contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        """Do the block only if a condition holds."""
        then, after = self.function.append_basic_block(), self.function.append_basic_block()
        self.builder.cbranch(condition.ir, then, after)
        self.builder.position_at_end(then)
        yield
        self.builder.branch(after)
        self.builder.position_at_end(after)

    def amend(
        self, condition: Value, value: Value, other: Callable[[], Value], rare: bool = False
    ) -> Value:
        """Return ``other() if condition else value``, computing ``other`` only then."""
        before = self.builder.block
        with self.when(condition):
            amended, last = other(), self.builder.block
        if rare:
            before.terminator.set_weights([1, 999])
        merged = self.builder.phi(value.ir.type)
        merged.add_incoming(value.ir, before)
        merged.add_incoming(amended.ir, last)
        return Value(self, merged)

    def repeat(
        self, goes_on: Callable[..., Value], body: Callable[..., Sequence[Value]], *state: Value
    ) -> list[Value]:
        """Return the state after ``while goes_on(*state): state = body(*state)``."""
        builder, before = self.builder, self.builder.block
        inside, after = self.function.append_basic_block(), self.function.append_basic_block()
        builder.cbranch(goes_on(*state).ir, inside, after)
        builder.position_at_end(inside)
        current = [Value(self, builder.phi(item.ir.type)) for item in state]
        following = body(*current)
        builder.cbranch(goes_on(*following).ir, inside, after)
        last = builder.block
        builder.position_at_end(after)
        final = [Value(self, builder.phi(item.ir.type)) for item in state]
        for merged in (current, final):
            for item, first, later in zip(merged, state, following, strict=True):
                item.ir.add_incoming(first.ir, before)
                item.ir.add_incoming(later.ir, last)
        return final

    def loop(
        self, start: Any, stop: Any, step: Any, body: Callable[..., Any], *state: Value
    ) -> list[Value]:
        """Return the state after ``for i in range(start, stop, step): state = body(i, *state)``."""

        def advance(i: Value, *state: Value) -> list[Value]:
            following = body(i, *state) or ()
            return [i + step, *following]

        return self.repeat(lambda i, *_: i < stop, advance, self.value(start, WORD), *state)[1:]
