"""The enums of codes.pxd, which explains them."""

from enum import IntEnum
from typing import Any

class Count(IntEnum):
    NODES = 4

class Equations(IntEnum):
    EVERY_STATE = 0
    CONSTRAINTS = 1

class Finding(IntEnum):
    CLOSED = 0
    SAMPLED = 1
    LANDED = 2
    ARRIVED = 3
    CUT_OFF = 4
    WITHOUT_PIVOTS = 5
    DUE = 6
    LEAVING = 7
    UNDERFLOWED = 8
    ACCEPTED = 9
    DEFINED = 10
    FINDING_COUNT = 11

class Given(IntEnum):
    SPAN = 0
    MAX_STEP = 1
    BUDGET = 2
    PRECISION = 3
    START_SLACK = 4
    END_ORIGIN = 5
    END_UNIT = 6
    END_FULL = 7
    GIVEN_COUNT = 8

class History(IntEnum):
    LAST_CHANGE = 0
    CHANGE_BEFORE = 1
    QUICK_CHANGES = 2
    RESOLUTION = 3
    HISTORY_ROWS = 4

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
    EXPREL = 27
    FLOOR = 28
    CEIL = 29
    ROUND_DECIMALS = 30
    ROUND_SIGNIFICANT = 31
    FINITE = 32
    RADICAND = 33
    PIECE = 34
    ENTRY = 35
    LIBRARY = 36

class Part(IntEnum):
    SETUP = 0
    START_GAPS = 1
    NODE_GAPS = 2
    PROBE_GAP = 3
    GAPS = 4
    UPDATE = 5
    UPDATE_COMMITS = 6
    CONSTANTS = 7
    INPUTS = 8
    OUTPUTS = 9
    STATES = 10
    CURVES = 11
    PAIRS = 12
    SAMPLES = 13
    SIZES = 14
    PEAKS = 15
    COMMITS = 16
    CARRIED = 17
    PARKED = 18
    RATES = 19
    COMBINE = 20
    LINES = 21
    PARABOLAS = 22
    CONTROLLED = 23
    DENSE = 24
    RATE_COMMITS = 25
    IMPLICIT_STATES = 26
    LINEARISE = 27
    STAGE_RATES = 28
    RELAX = 29
    MATRIX = 30
    DIAGONAL = 31
    FACTOR = 32
    FACTOR_PRODUCTS = 33
    FORWARD = 34
    FORWARD_PRODUCTS = 35
    BACK = 36
    BACK_PRODUCTS = 37
    PART_COUNT = 38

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
    LAST_CREEP = 10
    TIMELESS_STEPS = 11
    NEXT_REVIEW = 12
    LAST_REVIEW = 13
    RTOL = 14
    NEXT_BREAK = 15
    SIDE = 16
    UNSETTLED = 17
    OVERFLOWED = 18
    NEXT_SAMPLE = 19
    PROBE = 20
    STAGE_TIME = 21
    NODE_TIME = 22
    SLOT_ROWS = 26

class Status(IntEnum):
    OK = 0
    NOT_FINITE = 1
    STEP_UNDERFLOW = 2
    STEP_BUDGET = 3
    SINGULAR = 4
    STOPPED_AT_START = 5
    NOT_COMPUTED = 6
    NO_SOLUTION = 7
    CHATTERING = 8
    EVENT_OVERFLOW = 9
    UNRESOLVED = 10

class Work(IntEnum):
    VALUE = 8
    RATE = 9
    DRIFT = 10
    WEIGHT = 10
    WORK_ROWS = 11

ENTRIES: dict[Part, dict[str, Any]]
PLAIN_COLUMNS: tuple[str, ...]
