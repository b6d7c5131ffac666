"""The enums of codes.pxd, which explains them."""

from enum import IntEnum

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
    SQRT = 11
    ABS = 12
    SIGN = 13
    MIN = 14
    MAX = 15
    LESS = 16
    LESS_EQUAL = 17
    EQUAL = 18
    SELECT = 19
    EXP = 20
    LOG = 21
    SIN = 22
    COS = 23
    POW = 24
    LOG10 = 25
    TAN = 26
    ASIN = 27
    ACOS = 28
    ATAN = 29
    SINH = 30
    COSH = 31
    TANH = 32
    ASINH = 33
    ACOSH = 34
    ATANH = 35
    FLOOR = 36
    CEIL = 37
    ROUND_DECIMALS = 38
    ROUND_SIGNIFICANT = 39

class Status(IntEnum):
    OK = 0
    NOT_FINITE = 1
    STEP_UNDERFLOW = 2
    STEP_BUDGET = 3
    STIFF = 4
    STOPPED_AT_START = 5
    NOT_COMPUTED = 6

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

class Part(IntEnum):
    SETUP = 0
    START_STOP = 1
    NODE_STOPS = 2
    PROBE_STOP = 3
    RATES = 4
    COMBINE = 11
    STEADY = 17
    STATES = 23
    CONTROLLED = 24
    DENSE = 25
    PAIRS = 26
    SAMPLES = 27
    COMMITS = 28
    CARRIED = 29
    PARKED = 30
    CONSTANTS = 31
    INPUTS = 32
    BREAKS = 33
    PART_COUNT = 34
