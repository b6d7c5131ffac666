"""The functions of one argument. The build reads this table too, so it imports only the standard library."""

from enum import Flag, auto
from fractions import Fraction
from typing import NamedTuple


class Trait(Flag):
    NONE = 0
    EDGES = auto()  # it is undefined for some arguments
    POLES = auto()
    PERIODIC = auto()
    PEAKED = auto()  # a pulse that is made of it is centred where its argument is zero
    SHARPENING = auto()  # it can make narrow pulses of a wave
    OWN_INSTRUCTION = auto()  # the kernel has an Op of this name. For any other, it calls the C library's function


class Function(NamedTuple):
    """`slope` and `formula` are expressions in the argument x. In the slope, y is the value. Pi is acos(-1)."""

    name: str
    slope: str | None  # None if the function jumps, and is constant in between
    traits: Trait = Trait.NONE
    degree: Fraction | None = None  # the power of its argument's dimension that it has. None asks for a pure number
    value: str = "numpy:{name}"  # where Python finds it for arrays
    sympy: str = "{name}"
    formula: str | None = None  # in other functions, if SymPy lacks it
    latex: str | None = None  # if it is not written by its name
    alias: str | None = None


_OWN = Trait.OWN_INSTRUCTION
_ENTRIES = (
    Function("sqrt", "1/2/y", _OWN | Trait.EDGES, Fraction(1, 2), latex=r"\sqrt{<x>}"),
    Function("abs", "sign(x)", _OWN, Fraction(1), sympy="Abs", latex=r"\left| <x> \right|"),
    Function("sign", None, _OWN, Fraction(0)),
    Function("floor", None, _OWN, latex=r"\left\lfloor <x> \right\rfloor"),
    Function("ceil", None, _OWN, sympy="ceiling", latex=r"\left\lceil <x> \right\rceil"),
    Function("exp", "y", _OWN | Trait.SHARPENING),
    Function("expm1", "exp(x)", formula="exp(x) - 1"),
    Function(
        "exprel",
        "if(abs(x) < 1e-3, 1/2 + x*(1/3 + x*(1/8 + x/30)), (exp(x) - y)/x)",  # near zero the closed form cancels
        _OWN,
        value="gos.syntax.values:exprel",
        formula="if(x == 0, 1, (exp(x) - 1)/x)",
    ),
    Function("log", "1/x", _OWN | Trait.EDGES, alias="ln"),
    Function("log10", "1/log(10)/x", Trait.EDGES, formula="log(x)/log(10)"),
    Function("log1p", "1/(1 + x)", Trait.EDGES, formula="log(1 + x)"),
    Function("sin", "cos(x)", _OWN | Trait.PERIODIC),
    Function("cos", "-sin(x)", _OWN | Trait.PERIODIC),
    Function("tan", "1 + y^2", Trait.PERIODIC | Trait.POLES),
    Function("asin", "1/sqrt(1 - x^2)", Trait.EDGES, alias="arcsin"),
    Function("acos", "-1/sqrt(1 - x^2)", Trait.EDGES, alias="arccos"),
    Function("atan", "1/(1 + x^2)", Trait.PEAKED, alias="arctan"),
    Function("sinh", "cosh(x)"),
    Function("cosh", "sinh(x)", Trait.PEAKED),
    Function("tanh", "1 - y^2", Trait.PEAKED | Trait.SHARPENING),
    Function("asinh", "1/sqrt(1 + x^2)"),
    Function("acosh", "1/sqrt(x^2 - 1)", Trait.EDGES),
    Function("atanh", "1/(1 - x^2)", Trait.EDGES),
    Function("erf", "2/sqrt(acos(-1))*exp(-x^2)", Trait.PEAKED | Trait.SHARPENING, value="scipy.special:{name}"),
    Function("erfc", "-2/sqrt(acos(-1))*exp(-x^2)", Trait.PEAKED | Trait.SHARPENING, value="scipy.special:{name}"),
)

FUNCTIONS = {function.name: function for function in _ENTRIES}
DEGREES = {function.name: function.degree for function in _ENTRIES if function.degree is not None}
OF_PURE_NUMBERS = tuple(name for name in FUNCTIONS if name not in DEGREES)
FROM_C_LIBRARY = tuple(function.name for function in _ENTRIES if _OWN not in function.traits)


def functions_with(trait: Trait) -> list[str]:
    return [function.name for function in _ENTRIES if trait in function.traits]
