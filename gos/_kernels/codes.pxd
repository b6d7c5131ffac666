cpdef enum Op:
    # An instruction puts op(a, b, c) into its target. Each of them is a row of lanes.
    COPY, NEG, ADD, SUB, MUL, DIV
    MUL_ADD, MUL_SUB, SUB_MUL  # a*b + c, a*b - c, c - a*b
    MUL3, DIV_SQUARE  # a*b*c, a/b^2
    SATURATE, SATURATE_SQUARE  # a/(1 + b*c) and a/(1 + b*c)^2: a scaled sum starts with 1
    SQRT, ABS, SIGN, MIN, MAX
    LESS, LESS_EQUAL, EQUAL, SELECT  # truth is 1 or 0; SELECT is b if a else c
    EXP, LOG, SIN, COS, POW
    LOG10, TAN, ASIN, ACOS, ATAN, SINH, COSH, TANH, ASINH, ACOSH, ATANH, FLOOR, CEIL
    ROUND_DECIMALS  # b is the power of ten
    ROUND_SIGNIFICANT  # b is the number of digits


cpdef enum Status:
    OK, NOT_FINITE, STEP_UNDERFLOW, STEP_BUDGET, STIFF, STOPPED_AT_START, NOT_COMPUTED


cpdef enum Slot:
    # Rows that the program's setup fills for each point.
    SPAN, MAX_STEP, BUDGET, PRECISION
    END_ORIGIN, END_UNIT, END_FULL  # an elapsed time e is reported as origin + unit*e; the whole span as END_FULL
    # Rows that the kernel owns.
    ELAPSED, STEP, STEPS, GROWTH, TREND, STIFFNESS, CURSOR
    STAGE_TIME  # one row for each stage
    NODE_TIME  # one for each node
    GAP  # how far the stop condition is from being met: at the start of a step, and at each node
    SLOT_COUNT


cpdef enum Count:
    NODES = 4  # the points of a step at which stops are looked for, evenly spaced; the last is its end
    EXPLICIT_STAGES = 7
    MOST_STAGES = 8


cpdef enum Part:
    # The tables of a program. codes.pyx says which kind of entry each has; a tape is a table of instructions.
    # For every stepper:
    SETUP, START_STOP, NODE_STOPS, PROBE_STOP
    CONSTANTS, INPUTS, BREAKS, STATES, CURVES, PAIRS, SAMPLES, COMMITS
    CARRIED  # what a lane takes along from the staging block
    PARKED  # and to the block in which stops are located
    # For the explicit stepper. The first three have a table for each stage.
    RATES, COMBINE, STEADY, PARABOLAS, CONTROLLED, DENSE, RATE_COMMITS
    PART_COUNT


# The entries of the tables. Python fills them in by these names.

ctypedef int Row  # in the kernel, an offset in bytes into a block; negative for none

cdef struct Instruction:
    int op
    Row target, a, b, c

cdef struct OneRow:
    Row row

cdef struct Copy:
    Row source, target

cdef struct StateRows:
    Row value, rate, atol

cdef struct CurveRows:
    Row start, end
    Row shape  # the first of three: the slope at each end times the step, and the quartic term
    Row nodes  # the first of the values at the inner nodes, if a stop condition reads this state

cdef struct Pair:
    CurveRows full, reduced
    Row difference, size  # the integrals of the squared difference, and of the full model's square

cdef struct Sample:
    CurveRows curve
    Row gain  # the factor on its values
    Row total  # the sum of its deviations from a reference, or else its peak

cdef struct Combination:
    Row target, start
    Row[6] rates

cdef struct Steady:  # a state whose rate is constant
    Row target, start, rate

cdef struct Parabola:  # a state whose second derivative is constant
    Row end, start, slope, bend

cdef struct Controlled:
    Row start, end, atol
    Row[7] rates
    Row before_end  # its value in the last stage but one, if a rate reads it

cdef struct Dense:
    CurveRows curve
    Row[7] rates  # a parabola has only the first and the last
