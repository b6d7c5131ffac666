"""The enums of codes.pxd, which explains them."""

from enum import IntEnum
from typing import Any

class Count(IntEnum):
    NODES = 4
    EXPLICIT_STAGES = 7
    MOST_STAGES = 8

class Equations(IntEnum):
    EVERY_STATE = 0
    CONSTRAINTS = 1

class Given(IntEnum):
    SPAN = 0
    MAX_STEP = 1
    BUDGET = 2
    PRECISION = 3
    END_ORIGIN = 4
    END_UNIT = 5
    END_FULL = 6
    GIVEN_COUNT = 7

class Op(IntEnum):
    COPY = 0
    NEG = 1
    ADD = 2
    SUB = 3
    MUL = 4
    DIV = 5
    MUL_ADD = 6
    MUL_SUB = 7
    SUB_MUL = 8
    MUL3 = 9
    DIV_SQUARE = 10
    SATURATE = 11
    SATURATE_SQUARE = 12
    SQRT = 13
    ABS = 14
    SIGN = 15
    MIN = 16
    MAX = 17
    LESS = 18
    LESS_EQUAL = 19
    EQUAL = 20
    SELECT = 21
    EXP = 22
    LOG = 23
    SIN = 24
    COS = 25
    POW = 26
    LOG10 = 27
    TAN = 28
    ASIN = 29
    ACOS = 30
    ATAN = 31
    SINH = 32
    COSH = 33
    TANH = 34
    ASINH = 35
    ACOSH = 36
    ATANH = 37
    FLOOR = 38
    CEIL = 39
    ROUND_DECIMALS = 40
    ROUND_SIGNIFICANT = 41
    FINITE = 42

class Part(IntEnum):
    SETUP = 0
    START_STOP = 1
    NODE_STOPS = 2
    PROBE_STOP = 3
    CONSTANTS = 4
    INPUTS = 5
    OUTPUTS = 6
    BREAKS = 7
    STATES = 8
    CURVES = 9
    PAIRS = 10
    SAMPLES = 11
    SIZES = 12
    PEAKS = 13
    COMMITS = 14
    CARRIED = 15
    PARKED = 16
    RATES = 17
    COMBINE = 18
    STEADY = 19
    PARABOLAS = 20
    CONTROLLED = 21
    DENSE = 22
    RATE_COMMITS = 23
    IMPLICIT_STATES = 24
    LINEARISE = 25
    STAGE_RATES = 26
    RELAX = 27
    MATRIX = 28
    DIAGONAL = 29
    FACTOR = 30
    FACTOR_PRODUCTS = 31
    FORWARD = 32
    FORWARD_PRODUCTS = 33
    BACK = 34
    BACK_PRODUCTS = 35
    PART_COUNT = 36

class Role(IntEnum):
    LOWER = 0
    UPPER = 1
    PIVOT = 2
    ALGEBRAIC_PIVOT = 3

class Slot(IntEnum):
    ELAPSED = 0
    STEP = 1
    STEPS = 2
    GROWTH = 3
    TREND = 4
    CURSOR = 5
    MISFITS = 6
    PATIENCE = 7
    FORMER_STEP = 8
    FAILED_PIVOTS = 9
    STAGE_TIME = 10
    NODE_TIME = 17
    GAP = 21
    SLOT_ROWS = 26

class Status(IntEnum):
    OK = 0
    NOT_FINITE = 1
    STEP_UNDERFLOW = 2
    STEP_BUDGET = 3
    STIFF = 4
    STOPPED_AT_START = 5
    NOT_COMPUTED = 6
    NO_SOLUTION = 7

class Work(IntEnum):
    VALUE = 8
    RATE = 9
    DRIFT = 10
    WEIGHT = 10
    WORK_ROWS = 11

ENTRIES: dict[Part, dict[str, Any]]
PLAIN_COLUMNS: tuple[str, ...]
