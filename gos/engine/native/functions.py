"""The instructions of a tape, as in _kernels/tape.pxi and functions.pxi."""

import math
from collections.abc import Callable, Iterable
from functools import partial

from gos._kernels.codes import Op
from gos.engine.native.ir import EVALUATE_LANES, LANES, SCRATCH, SCRATCH_LANES, Code, Mask, Operand, Vector

_TWO_52, _ROUNDER = 2.0**52, 1.5 * 2.0**52
_LN2_HIGH, _LN2_LOW = 0.6931471805592082, 7.371002565167799e-13
_PI_IN_PARTS = (3.1415926534682512, 1.215420100718692e-10, 5.825464112186712e-20)
_SINE = (
    2.7314368769379893e-15, -7.643969663988074e-13, 1.6058977292642743e-10, -2.505210761669045e-08,
    2.7557319219160833e-06, -0.00019841269841254966, 0.008333333333333316, -0.16666666666666666,
)  # fmt: skip
_EXPONENT_BITS, _FRACTION_BITS, _INVERSE_BITS = 0x7FF << 52, (1 << 52) - 1, 0x7FDE623822FC16E6


def add_scaled(total: Vector, weight: float, x: Vector) -> Vector:
    return total.code.fma(weight, x, total)


def polynomial(x: Vector, coefficients: Iterable[float]) -> Vector:
    """By Horner's rule, from the highest power."""
    first, *rest = coefficients
    total = x.code.vector(first)
    for coefficient in rest:
        total = x.code.fma(total, x, coefficient)
    return total


def rough_inverse(a: Vector) -> Vector:
    code = a.code
    if code.has_mask_registers:
        return code.estimate_of_inverse(a)
    guess = code.on_bits("sub", _INVERSE_BITS, a)
    return guess * code.fnma(a, guess, 2.0)


def divide(a: Operand, b: Vector) -> Vector:
    code = b.code
    a = code.vector(a)
    if not code.has_mask_registers:
        return a / b
    inverse = rough_inverse(b)
    inverse = code.fma(inverse, code.fnma(b, inverse, 1.0), inverse)
    quick = code.fma(code.fnma(b, a * inverse, a), inverse, a * inverse)
    odd = ~quick.is_finite()
    return code.rarely(odd, lambda: [code.select(odd, a / b, quick)], [quick])[0]


def rough_power(x: Vector, exponent: float) -> Vector:
    code = x.code
    high_bits = code.on_bits("xor", code.on_bits("lshr", abs(x), 32), code.vector(_TWO_52)) - _TWO_52
    scaled = code.fma(high_bits, exponent, _TWO_52 + (1023 - exponent * (1023 - 0.057)) * 1048576)
    linear = code.on_bits("shl", scaled, 32)
    m = code.on_bits("xor", code.on_bits("and", linear, _FRACTION_BITS), code.vector(1.0))
    return linear * code.fma(code.fma(m, 0.2258, -0.6668), m, 1.4346)


def by_the_kernel(op: Op | int, lanes: Mask, others: Vector, a: Vector, b: Vector) -> Vector:
    """The kernel's result in these lanes, unless they are idle."""
    code, count = a.code, max(len(a.parts), len(b.parts), a.code.vectors)
    for position, vector in enumerate((others, a, b)):
        code.store(SCRATCH, position * SCRATCH_LANES, count, vector)
    places = (code.value(f"getelementptr double, double* {SCRATCH}, i64 {i * SCRATCH_LANES}") for i in range(3))
    repeats = sum(1 << first for first in range(0, count * code.width, code.lanes))
    wanted = code.value(f"and i64 {code.bits(lanes)}, {code.value(f'mul i64 {LANES}, {repeats}')}")
    code.lines.append(f"call void {EVALUATE_LANES}(i32 {int(op)}, i64 {wanted}, double* {', double* '.join(places)})")
    return code.load(SCRATCH, 0, count)


def _every_lane_of(a: Vector) -> Mask:
    return Mask(a.code, a.code.everywhere(True).parts * len(a.parts))


def _unless_odd(op: Op, plain: Mask, result: Vector, a: Vector, b: Vector) -> Vector:
    odd = ~plain
    return a.code.rarely(odd, lambda: [by_the_kernel(op, odd, result, a, b)], [result])[0]


def _plain_exp(x: Vector) -> Vector:
    code = x.code
    shifted = code.fma(x, 1.4426950408889634, _ROUNDER + 1023)
    k = shifted - (_ROUNDER + 1023)
    r = add_scaled(add_scaled(x, -_LN2_HIGH, k), -_LN2_LOW, k)
    even, odd = (polynomial(r * r, (1 / math.factorial(n) for n in range(top, 1, -2))) for top in (12, 13))
    return (code.fma(code.fma(odd, r, even), r * r, r) + 1.0) * code.on_bits("shl", shifted, 52)


def _exp(x: Vector) -> Vector:
    vanishes = x < -746.0
    result = x.code.select(vanishes, 0.0, _plain_exp(x.code.max(x, -708.0)))
    return _unless_odd(Op.EXP, vanishes | (abs(x) <= 708.0), result, x, x)


def _exprel(x: Vector) -> Vector:
    code, is_small = x.code, abs(x) < 0.5
    series = code.vector(1.0)
    for n in range(15, 1, -1):
        series = code.fma(series, x * (1.0 / n), 1.0)
    quotient = divide(_exp(x) - 1.0, code.select(is_small, 1.0, x))
    return code.select(is_small, series, code.select(x > 1e300, math.inf, quotient))


def _plain_log(x: Vector) -> Vector:
    code = x.code
    two_to_k = code.on_bits("and", x * 1.4142135623730951, _EXPONENT_BITS)
    k = code.on_bits("xor", code.on_bits("lshr", two_to_k, 52), code.vector(_TWO_52)) - (_TWO_52 + 1023)
    m = code.on_bits("sub", x, code.on_bits("sub", two_to_k, code.vector(1.0)))
    s = divide(m - 1.0, m + 1.0)
    z = s * s
    even, odd = (polynomial(z * z, (2 / n for n in range(top, 2, -4))) for top in (19, 21))
    return add_scaled(add_scaled(code.fma(code.fma(odd, z, even), z * s, k * _LN2_LOW), 2.0, s), _LN2_HIGH, k)


def _has_plain_log(x: Vector) -> Mask:
    return (x > 1e-307) & (x < 1e307)


def _log(x: Vector) -> Vector:
    return _unless_odd(Op.LOG, _has_plain_log(x), _plain_log(x), x, x)


def _power(x: Vector, y: Vector) -> Vector:
    exponent = y * _plain_log(x)
    return _unless_odd(Op.POW, _has_plain_log(x) & (abs(exponent) <= 708.0), _plain_exp(exponent), x, y)


def _sine(op: Op, x: Vector) -> Vector:
    code, per_pi = x.code, 0.3183098861837907
    shifted = code.fma(x, per_pi, _ROUNDER) if op == Op.SIN else code.fma(x, per_pi, 0.5) + _ROUNDER
    k, r = shifted - _ROUNDER - (0.0 if op == Op.SIN else 0.5), x
    for part in _PI_IN_PARTS:
        r = add_scaled(r, -part, k)
    size = code.fma(polynomial(r * r, _SINE), r * r * r, r)
    result = code.on_bits("xor", code.max(code.min(size, 1.0), -1.0), code.on_bits("shl", shifted, 63))
    return _unless_odd(op, abs(x) < 1e6, result, x, x)


SUBROUTINES: dict[Op, Callable[..., Vector]] = {
    Op.EXP: _exp,
    Op.EXPREL: _exprel,
    Op.LOG: _log,
    Op.SIN: partial(_sine, Op.SIN),
    Op.COS: partial(_sine, Op.COS),
    Op.POW: _power,
}


def _truth(mask: Mask, a: Vector, b: Vector) -> Vector:
    return a.code.select(a.equals(a) & b.equals(b), a.code.select(mask, 1.0, 0.0), a + b)


def _squared(x: Vector) -> Vector:
    return x * x


def result_of(code: Code, op: int, operands: Iterable[Vector]) -> Vector:
    """Only as many operands are taken as the instruction reads."""
    operands = iter(operands)
    a = next(operands)
    match op:
        case Op.COPY:
            return a
        case Op.NEG:
            return -a
        case Op.ABS:
            return abs(a)
        case Op.SQRT:
            return code.intrinsic("sqrt", a)
        case Op.SIGN:
            return code.select(a > 0.0, 1.0, code.select(a < 0.0, -1.0, a))
        case Op.FINITE:
            return code.select(a.is_finite(), a, 0.0)
    if op in SUBROUTINES:
        return code.call(Op(op).name, SUBROUTINES[Op(op)], [a, next(operands)] if op == Op.POW else [a])
    if op in (Op.FLOOR, Op.CEIL) or op >= Op.LIBRARY:
        return by_the_kernel(op, _every_lane_of(a), a, a, a)
    b = next(operands)
    match op:
        case Op.ADD:
            return a + b
        case Op.SUB:
            return a - b
        case Op.MUL:
            return a * b
        case Op.DIV:
            return divide(a, b)
        case Op.DIV_SQUARE:
            return divide(a, b * b)
        case Op.MIN:
            return code.select(a.equals(a), code.min(a, b), a)
        case Op.MAX:
            return code.select(a.equals(a), code.max(a, b), a)
        case Op.LESS:
            return _truth(a < b, a, b)
        case Op.LESS_EQUAL:
            return _truth(a <= b, a, b)
        case Op.EQUAL:
            return _truth(a.equals(b), a, b)
        case Op.RADICAND:
            return code.select((a < 0.0) & (abs(b) * -1e-9 <= a), 0.0, a)
        case Op.ROUND_DECIMALS | Op.ROUND_SIGNIFICANT:
            return by_the_kernel(op, _every_lane_of(a), a, a, b)
    c = next(operands)
    match op:
        case Op.MUL_ADD:
            return code.fma(a, b, c)
        case Op.MUL_SUB:
            return code.fma(a, b, -c)
        case Op.SUB_MUL:
            return code.fnma(a, b, c)
        case Op.MUL3:
            return a * b * c
        case Op.SATURATE:
            return divide(a, code.fma(b, c, 1.0))
        case Op.SATURATE_SQUARE:
            return divide(a, _squared(code.fma(b, c, 1.0)))
        case Op.SELECT:
            return code.select(a > 0.0, b, code.select(a.equals(0.0), c, a))
    raise NotImplementedError(f"the instruction {Op(op).name} has no native code")
