"""Writes LLVM's text for vectors of lanes. It has the primitives of _kernels/vector.h, and only numbers go into it."""

import struct
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

Parts = tuple[str, ...]  # a name for each machine vector. Their operations alternate, which hides their latency

# What every function has: the table of constants, the bits of the lanes in use, the kernel's function that evaluates
# some of those, and room for that one's arguments.
CONSTANTS, LANES, EVALUATE_LANES, SCRATCH, SCRATCH_LANES = "%constants", "%lanes", "%evaluate_lanes", "%scratch", 64
EVALUATOR = "void (i32, i64, double*, double*, double*)*"
ATTRIBUTES = 'nounwind "prefer-vector-width"="512" "min-legal-vector-width"="512"'
_SHARED = f"double* {CONSTANTS}, i64 {LANES}, {EVALUATOR} {EVALUATE_LANES}, double* {SCRATCH}"

WIDTHS = {"baseline": 2, "avx2": 4, "avx512": 8}


@dataclass(frozen=True, eq=False)
class Mask:
    code: "Code"
    parts: Parts

    def __and__(self, other: "Mask") -> "Mask":
        return Mask(self.code, self.code.each(f"and {self.code.mask_type} {{}}, {{}}", self.parts, other.parts))

    def __or__(self, other: "Mask") -> "Mask":
        return Mask(self.code, self.code.each(f"or {self.code.mask_type} {{}}, {{}}", self.parts, other.parts))

    def __invert__(self) -> "Mask":
        every = self.code.everywhere(True).parts
        return Mask(self.code, self.code.each(f"xor {self.code.mask_type} {{}}, {{}}", self.parts, every))


@dataclass(frozen=True, eq=False)
class Vector:
    """Comparisons with a NaN are false. No operations are fused, except by `Code.fma`."""

    code: "Code"
    parts: Parts

    def __add__(self, other: "Operand") -> "Vector":
        return self.code.arithmetic("fadd", self, other)

    def __sub__(self, other: "Operand") -> "Vector":
        return self.code.arithmetic("fsub", self, other)

    def __rsub__(self, other: float) -> "Vector":
        return self.code.arithmetic("fsub", other, self)

    def __mul__(self, other: "Operand") -> "Vector":
        return self.code.arithmetic("fmul", self, other)

    __rmul__ = __mul__

    def __truediv__(self, other: "Operand") -> "Vector":
        return self.code.arithmetic("fdiv", self, other)

    def __neg__(self) -> "Vector":
        return Vector(self.code, self.code.each(f"fneg {self.code.vector_type} {{}}", self.parts))

    def __abs__(self) -> "Vector":
        return self.code.on_bits("and", self, 2**63 - 1)

    def __lt__(self, other: "Operand") -> Mask:
        return self.code.compare("olt", self, other)

    def __le__(self, other: "Operand") -> Mask:
        return self.code.compare("ole", self, other)

    def __gt__(self, other: "Operand") -> Mask:
        return self.code.compare("olt", other, self)

    def __ge__(self, other: "Operand") -> Mask:
        return self.code.compare("ole", other, self)

    def equals(self, other: "Operand") -> Mask:
        return self.code.compare("oeq", self, other)

    def is_finite(self) -> Mask:
        return abs(self) < float("inf")


Operand = Vector | float
Value = Vector | Mask | str  # text names an integer of 64 bits


class Code:
    """The body of one function. An instruction that was written before, on the way to here, is not written again."""

    def __init__(self, variant: str, vectors: int) -> None:
        self.width, self.vectors, self.lanes = WIDTHS[variant], vectors, WIDTHS[variant] * vectors
        self.has_fma, self.has_mask_registers = self.width >= 4, self.width == 8
        self.vector_type, self.word_type, self._flags_type = (f"<{self.width} x {t}>" for t in ("double", "i64", "i1"))
        self.mask_type = self._flags_type if self.has_mask_registers else self.word_type
        self.lines: list[str] = []
        self.declarations: set[str] = set()
        self.subroutines: dict[str, str] = {}
        self.constants: dict[int, int] = {}  # the bits of each, and its position in the table
        self.label, self._known = "entry", dict[str, str]()

    def value(self, instruction: str) -> str:
        if instruction not in self._known:
            self._known[instruction] = self.fresh(instruction)
        return self._known[instruction]

    def fresh(self, instruction: str) -> str:
        """For an instruction that may give another result each time."""
        self.lines.append(f"%v{len(self.lines)} = {instruction}")
        return f"%v{len(self.lines) - 1}"

    def each(self, template: str, *operands: Parts) -> Parts:
        """Operands with fewer parts than the others are repeated."""
        count = max(map(len, operands))
        alike = [parts * (count // len(parts)) for parts in operands]
        return tuple([self.value(template.format(*names)) for names in zip(*alike, strict=True)])

    def start_block(self, label: str) -> None:
        self.lines.append(f"{label}:")
        self.label = label

    def _repeated(self, element: str) -> Parts:
        return (f"<{', '.join([element] * self.width)}>",)

    def vector(self, operand: Operand) -> Vector:
        if isinstance(operand, Vector):
            return operand
        return self._constant(_bits_of(operand))

    def _constant(self, bits: int) -> Vector:
        """It is read from a table at each use. LLVM would copy all of its own to the stack in every call."""
        if not bits:
            return Vector(self, ("zeroinitializer",))
        place = self.constants.setdefault(bits, len(self.constants)) * self.width
        return self.load(CONSTANTS, place, 1)

    def everywhere(self, is_true: bool) -> Mask:
        return Mask(self, self._repeated(f"{'i1' if self.has_mask_registers else 'i64'} {-is_true}"))

    def broadcast(self, scalar: str, element: str = "double") -> Parts:
        kind = f"<{self.width} x {element}>"
        first = self.value(f"insertelement {kind} undef, {element} {scalar}, i32 0")
        every = self.value(f"shufflevector {kind} {first}, {kind} undef, <{self.width} x i32> zeroinitializer")
        return (every,)

    def _address(self, base: str, position: int) -> str:
        """It is written anew for each use, or LLVM would keep it in a register of its own."""
        first = self.fresh(f"getelementptr inbounds double, double* {base}, i64 {position}")
        typed = self.fresh(f"bitcast double* {first} to {self.vector_type}*")
        return f"{self.vector_type}* {typed}, align {8 * self.width}"

    def load(self, base: str, first: int, count: int) -> Vector:
        """Vectors from the double at this position on. A volatile load stays where it is written."""
        addresses = (self._address(base, first + i * self.width) for i in range(count))
        return Vector(self, tuple(self.fresh(f"load volatile {self.vector_type}, {address}") for address in addresses))

    def store(self, base: str, first: int, count: int, value: Vector) -> None:
        """A volatile store does not become a masked one, which is slow."""
        for i, part in enumerate(value.parts * (count // len(value.parts))):
            address = self._address(base, first + i * self.width)
            self.lines.append(f"store volatile {self.vector_type} {part}, {address}")

    def arithmetic(self, operation: str, a: Operand, b: Operand) -> Vector:
        template = f"{operation} {self.vector_type} {{}}, {{}}"
        return Vector(self, self.each(template, self.vector(a).parts, self.vector(b).parts))

    def intrinsic(self, function: str, *operands: Operand) -> Vector:
        kind, callee = self.vector_type, f"@llvm.{function}.v{self.width}f64"
        self.declarations.add(f"declare {kind} {callee}({', '.join([kind] * len(operands))})")
        template = f"call {kind} {callee}({', '.join([f'{kind} {{}}'] * len(operands))})"
        return Vector(self, self.each(template, *(self.vector(operand).parts for operand in operands)))

    def fma(self, a: Operand, b: Operand, c: Operand) -> Vector:
        return self.intrinsic("fma", a, b, c) if self.has_fma else self.vector(a) * b + c

    def fnma(self, a: Vector, b: Vector, c: Operand) -> Vector:
        """c - a*b."""
        return self.intrinsic("fma", -a, b, c) if self.has_fma else self.vector(c) - a * b

    def estimate_of_inverse(self, a: Vector) -> Vector:
        """Only AVX-512 has this."""
        kind, callee = self.vector_type, "@llvm.x86.avx512.rcp14.pd.512"
        self.declarations.add(f"declare {kind} {callee}({kind}, {kind}, i8)")
        return Vector(self, self.each(f"call {kind} {callee}({kind} {{}}, {kind} zeroinitializer, i8 -1)", a.parts))

    def on_bits(self, operation: str, a: Vector | int, b: Vector | int) -> Vector:
        second = self._repeated(f"i64 {b}") if operation in ("shl", "lshr") else self._words(b)
        words = self.each(f"{operation} {self.word_type} {{}}, {{}}", self._words(a), second)
        return Vector(self, self.each(f"bitcast {self.word_type} {{}} to {self.vector_type}", words))

    def _words(self, operand: Vector | int) -> Parts:
        vector = self._constant(operand) if isinstance(operand, int) else operand
        return self.each(f"bitcast {self.vector_type} {{}} to {self.word_type}", vector.parts)

    def _flags_of(self, predicate: str, a: Operand, b: Operand) -> Parts:
        return self.each(f"fcmp {predicate} {self.vector_type} {{}}, {{}}", self.vector(a).parts, self.vector(b).parts)

    def _mask(self, flags: Parts) -> Mask:
        """Without mask registers, LLVM would pack and unpack flags wherever they leave a basic block."""
        widened = f"sext {self._flags_type} {{}} to {self.word_type}"
        return Mask(self, flags if self.has_mask_registers else self.each(widened, flags))

    def _flags(self, mask: Mask) -> Parts:
        if self.has_mask_registers:
            return mask.parts
        return tuple(self.fresh(f"icmp slt {self.word_type} {part}, zeroinitializer") for part in mask.parts)

    def compare(self, predicate: str, a: Operand, b: Operand) -> Mask:
        return self._mask(self._flags_of(predicate, a, b))

    def _choice(self, flags: Parts, a: Operand, b: Operand) -> Vector:
        template = f"select {self._flags_type} {{}}, {self.vector_type} {{}}, {self.vector_type} {{}}"
        return Vector(self, self.each(template, flags, self.vector(a).parts, self.vector(b).parts))

    def select(self, mask: Mask, a: Operand, b: Operand) -> Vector:
        return self._choice(self._flags(mask), a, b)

    def min(self, a: Operand, b: Operand) -> Vector:
        """b if either is NaN, and likewise for the larger."""
        a, b = self.vector(a), self.vector(b)
        return self._choice(self._flags_of("olt", a, b), a, b)

    def max(self, a: Operand, b: Operand) -> Vector:
        a, b = self.vector(a), self.vector(b)
        return self._choice(self._flags_of("ogt", a, b), a, b)

    def bits(self, mask: Mask) -> str:
        """An integer with a bit for each lane."""
        flags = self._flags(mask) * max(self.vectors // len(mask.parts), 1)
        packed = self.each(f"bitcast {self._flags_type} {{}} to i{self.width}", flags)
        total, *rest = self.each(f"zext i{self.width} {{}} to i64", packed)
        for position, part in enumerate(rest, 1):
            total = self.value(f"or i64 {total}, {self.value(f'shl i64 {part}, {position * self.width}')}")
        return total

    def mask_of(self, bits: str) -> Mask:
        own = tuple(
            f"<{', '.join(f'i64 {1 << (first + i)}' for i in range(self.width))}>"
            for first in range(0, self.lanes, self.width)
        )
        kept = self.each(f"and {self.word_type} {{}}, {{}}", self.broadcast(bits, "i64"), own)
        return self._mask(self.each(f"icmp eq {self.word_type} {{}}, {{}}", kept, own))

    def _any(self, mask: Mask) -> str:
        """An integer that is zero unless a lane is set."""
        union, *rest = mask.parts
        for part in rest:
            union = self.value(f"or {self.mask_type} {union}, {part}")
        (flags,) = self._flags(Mask(self, (union,)))
        return self.value(f"bitcast {self._flags_type} {flags} to i{self.width}")

    def call(self, name: str, function: Callable[..., Vector], operands: Sequence[Vector]) -> Vector:
        """The function is written only once for each count of parts, since a processor runs short code faster."""
        kind, count = self.vector_type, len(operands[0].parts)
        result, callee = f"{{{', '.join([kind] * count)}}}", f"@{name}_{count}"

        def arguments(vectors: Sequence[Vector]) -> str:
            return ", ".join([_SHARED, *(f"{kind} {part}" for vector in vectors for part in vector.parts)])

        if callee not in self.subroutines:
            body = copy(self)
            body.lines, body.label, body._known = ["entry:"], "entry", {}  # noqa: SLF001
            formal = [Vector(body, tuple(f"%x{i}_{j}" for j in range(count))) for i in range(len(operands))]
            packed = "undef"
            for i, part in enumerate(function(*formal).parts):
                packed = body.value(f"insertvalue {result} {packed}, {kind} {part}, {i}")
            heading = f"define internal fastcc {result} {callee}({arguments(formal)}) {ATTRIBUTES} {{"
            self.subroutines[callee] = "\n".join([heading, *body.lines, f"ret {result} {packed}", "}"])
        packed = self.value(f"call fastcc {result} {callee}({arguments(operands)})")
        return Vector(self, tuple(self.value(f"extractvalue {result} {packed}, {i}") for i in range(count)))

    def rarely(self, among: Mask, compute: Callable[[], Sequence[Value]], otherwise: Sequence[Value]) -> list[Any]:
        """What `compute` writes and returns if any lane is set, and else the other values."""
        before, known, name = self.label, dict(self._known), f"rare{len(self.lines)}"
        is_any = self.value(f"icmp ne i{self.width} {self._any(among)}, 0")
        self.lines.append(f"br i1 {is_any}, label %{name}, label %after_{name}, !prof !0")
        self.start_block(name)
        computed = compute()
        ways = self.label, before
        self.lines.append(f"br label %after_{name}")
        self.start_block(f"after_{name}")
        self._known = known
        return [self._merged(*pair, ways) for pair in zip(computed, otherwise, strict=True)]

    def repeat(self, count: int, base: str, body: Callable[[str, Vector], Vector], total: Vector) -> Vector:
        """A loop. `body` gets an address that moves on by one value each time, and the total that it last gave."""
        before, name, stride = self.label, f"loop{len(self.lines)}", self.lanes
        self.lines.append(f"br label %{name}")
        self.start_block(name)
        first_line, totals = len(self.lines), tuple(f"%{name}_total{i}" for i in range(self.vectors))
        self.lines += [""] * (1 + self.vectors)  # the phi nodes need the body's last names
        address = self.fresh(f"getelementptr inbounds double, double* {base}, i64 %{name}_position")
        result = body(address, Vector(self, totals))
        following = self.fresh(f"add i64 %{name}_position, {stride}")
        goes_on = self.fresh(f"icmp ult i64 {following}, {count * stride}")
        choices = f"[{{}}, %{before}], [{{}}, %{self.label}]"
        self.lines[first_line] = f"%{name}_position = phi i64 {choices.format(0, following)}"
        for i, own in enumerate(totals):
            ways = choices.format(total.parts[i % len(total.parts)], result.parts[i])
            self.lines[first_line + 1 + i] = f"{own} = phi {self.vector_type} {ways}"
        self.lines.append(f"br i1 {goes_on}, label %{name}, label %after_{name}")
        self.start_block(f"after_{name}")
        return result

    def _merged(self, a: Value, b: Value, ways: tuple[str, str]) -> Value:
        choices = f"[{{}}, %{ways[0]}], [{{}}, %{ways[1]}]"
        if isinstance(a, str) or isinstance(b, str):
            return self.fresh(f"phi i64 {choices.format(a, b)}")
        kind = self.vector_type if isinstance(a, Vector) else self.mask_type
        return type(a)(self, self.each(f"phi {kind} {choices}", a.parts, b.parts))


def _bits_of(number: float) -> int:
    return struct.unpack("Q", struct.pack("d", number))[0]


def literal(number: float) -> str:
    return f"0x{_bits_of(number):016X}"
