"""The nodes of an expression tree, and the few loops over them in which large models spend their time."""

cimport cython
from cpython.object cimport PyObject_Hash
from libc.stdint cimport int64_t, uint64_t

from enum import Enum, auto
from fractions import Fraction

from gos import deadline
from gos.errors import UndefinedError


class Kind(Enum):
    """What a node is. The comments give its `value` and its `args`."""

    NUMBER = auto()  # a Fraction that is not negative
    CONSTANT = auto()  # "pi", "inf" or "1j"
    NAME = auto()  # a name that the user declared, or a state of a dynamic system
    COEFFICIENT = auto()  # a name that gos made, so it never clashes with the user's
    SUM = auto()  # a sign, 1 or -1, for each term; the terms
    PRODUCT = auto()  # a power, 1 or -1, for each factor; the factors
    POWER = auto()  # None; base and exponent
    CALL = auto()  # the function's name; its arguments
    COMPARISON = auto()  # the operator; both sides
    DERIVATIVE = auto()  # (variable, order); the expression
    APPLIED = auto()  # the variables that take other values; the expression, then those values
    DEFINED = auto()  # the definition's name; its body
    EQUATION = auto()  # None; both sides
    EVENT = auto()  # an EventForm; one part for each of its roles
    AT = auto()  # like APPLIED, for a whole equation

    __hash__ = object.__hash__


cdef object of_names = Kind.NAME, of_sums = Kind.SUM, of_products = Kind.PRODUCT
cdef int64_t LARGEST_SIZE = 2**60  # definitions within definitions can double a size each time


@cython.no_gc  # a tree has no cycles, and the collector would search a large one again and again
cdef class Expr:
    """An immutable node. Equal trees compare and hash equal."""

    cdef readonly object kind, value
    cdef readonly tuple args
    cdef readonly int64_t depth, size
    cdef Py_hash_t hashed
    cdef uint64_t last_walk

    def __init__(self, kind, value=None, args=()):
        self.fill(kind, value, tuple(args))

    cdef fill(self, kind, value, tuple args):
        cdef uint64_t mixed = <uint64_t>PyObject_Hash(kind) * 31 + <uint64_t>PyObject_Hash(value)
        cdef Expr arg
        self.kind, self.value, self.args, self.depth, self.size = kind, value, args, 1, 1
        for item in args:
            arg = <Expr?>item
            self.depth, self.size = max(self.depth, arg.depth + 1), min(self.size + arg.size, LARGEST_SIZE)
            mixed = (mixed ^ mixed >> 29) * 0x9E3779B97F4A7C15ULL + <uint64_t>arg.hashed
        self.hashed = (mixed ^ mixed >> 32) * 0x9E3779B97F4A7C15ULL >> 1

    def __hash__(self):
        return self.hashed

    def __eq__(self, other):
        return isinstance(other, Expr) and are_equal(self, other)

    def __reduce__(self):
        return Expr, (self.kind, self.value, self.args)  # hashes differ between processes

    def with_args(self, args):
        cdef tuple others = tuple(args)
        if len(others) != len(self.args):
            raise ValueError("a node keeps its count of arguments")
        for i in range(len(others)):
            if others[i] is not self.args[i]:
                return new_node(self.kind, self.value, others)
        return self

    def is_call(self, *functions):
        return self.kind is Kind.CALL and self.value in functions


cdef inline Expr new_node(kind, value, tuple args):
    cdef Expr node = Expr.__new__(Expr)
    node.fill(kind, value, args)
    return node


cdef inline bint are_equal(Expr a, Expr b) except -1:
    return a is b or (a.hashed == b.hashed and a.kind is b.kind and a.value == b.value and a.args == b.args)


cdef Expr zero = Expr(Kind.NUMBER, Fraction(0)), one = Expr(Kind.NUMBER, Fraction(1))
ZERO, ONE = zero, one

cdef uint64_t walks = 0


cdef list in_reading_order(tuple roots):
    """No Python code runs in here, so no other thread can mark the nodes meanwhile."""
    global walks
    cdef list found = [], pending = list(roots[::-1])
    cdef Expr node
    cdef Py_ssize_t i
    walks += 1
    while pending:
        node = <Expr?>pending.pop()
        if node.last_walk != walks:
            node.last_walk = walks
            found.append(node)
            for i in range(len(node.args) - 1, -1, -1):
                pending.append(node.args[i])
    return found


def walk(*roots):
    """Each node once, in reading order."""
    return iter(in_reading_order(roots))


def names_in(*roots):
    cdef Expr node
    return {node.value for node in in_reading_order(roots) if node.kind is of_names}


def fold(Expr root not None, combine, dict done=None):
    """Combine each node with its arguments' results, bottom up. Equal subtrees are done once."""
    cdef list pending = [root]
    cdef Py_ssize_t before
    cdef Expr node
    deadline.check()
    done = {} if done is None else done
    while pending:
        node, before = pending[len(pending) - 1], len(pending)
        if node in done:
            pending.pop()
            continue
        for arg in node.args:
            if arg not in done:
                pending.append(arg)
        if len(pending) == before:
            done[pending.pop()] = combine(node, [done[arg] for arg in node.args])
    return done[root]


cdef inline Expr magnitude_of(Expr expr, int* sign):
    while expr.kind is of_sums and len(expr.args) == 1:
        sign[0] *= <int>expr.value[0]
        expr = expr.args[0]
    return expr


def split_sign(Expr expr not None):
    cdef int sign = 1
    magnitude = magnitude_of(expr, &sign)
    return sign, magnitude


def add(terms):
    cdef list signs = [], kept = []
    cdef int sign
    for sign, term in terms:
        magnitude = magnitude_of(<Expr?>term, &sign)
        if not are_equal(magnitude, zero):
            signs.append(sign)
            kept.append(magnitude)
    if not kept:
        return zero
    return kept[0] if signs == [1] else new_node(of_sums, tuple(signs), tuple(kept))


def multiply(factors):
    cdef list powers = [], parts = []
    cdef int sign = 1, outer
    cdef bint vanishes = False, is_undefined = False
    cdef Expr magnitude, part
    for outer, factor in factors:
        magnitude = magnitude_of(<Expr?>factor, &sign)
        for i, part in enumerate(magnitude.args if magnitude.kind is of_products else (magnitude,)):
            power = outer * <int>magnitude.value[i] if magnitude.kind is of_products else outer
            if are_equal(part, zero):
                vanishes, is_undefined = vanishes or power > 0, is_undefined or power < 0
            elif not are_equal(part, one):
                powers.append(power)
                parts.append(part)
    if vanishes:
        return zero
    if is_undefined:
        raise UndefinedError("it divides by zero")
    if 1 not in powers:
        powers.insert(0, 1)
        parts.insert(0, one)
    elif powers[0] < 0:  # a product starts above the fraction bar
        first = powers.index(1)
        powers.insert(0, powers.pop(first))
        parts.insert(0, parts.pop(first))
    return add([(sign, parts[0] if len(parts) == 1 else new_node(of_products, tuple(powers), tuple(parts)))])
