"""The enums of codes.pxd, which explains them."""

from enum import IntEnum
from typing import Any

class Count(IntEnum):
    NODES = 4
    EXPLICIT_STAGES = 7
    MOST_STAGES = 8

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

class Part(IntEnum):
    SETUP = 0
    START_STOP = 1
    NODE_STOPS = 2
    PROBE_STOP = 3
    CONSTANTS = 4
    INPUTS = 5
    BREAKS = 6
    STATES = 7
    CURVES = 8
    PAIRS = 9
    SAMPLES = 10
    COMMITS = 11
    CARRIED = 12
    PARKED = 13
    RATES = 14
    COMBINE = 15
    STEADY = 16
    PARABOLAS = 17
    CONTROLLED = 18
    DENSE = 19
    RATE_COMMITS = 20
    PART_COUNT = 21

class Slot(IntEnum):
    SPAN = 0
    MAX_STEP = 1
    BUDGET = 2
    PRECISION = 3
    END_ORIGIN = 4
    END_UNIT = 5
    END_FULL = 6
    ELAPSED = 7
    STEP = 8
    STEPS = 9
    GROWTH = 10
    TREND = 11
    STIFFNESS = 12
    CURSOR = 13
    STAGE_TIME = 14
    NODE_TIME = 15
    GAP = 16
    SLOT_COUNT = 17

class Status(IntEnum):
    OK = 0
    NOT_FINITE = 1
    STEP_UNDERFLOW = 2
    STEP_BUDGET = 3
    STIFF = 4
    STOPPED_AT_START = 5
    NOT_COMPUTED = 6

ENTRIES: dict[Part, dict[str, Any]]
PLAIN_COLUMNS: tuple[str, ...]
