cpdef enum Op:
    # An instruction is (op, destination, a, b, c), each of them a row of lanes.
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
    # Rows that the stepper owns.
    ELAPSED, STEP, STEPS, GROWTH, TREND, STIFFNESS, CURSOR
    STAGE_TIME  # seven rows in a run
    NODE_TIME  # four
    GAP  # five: how far the stop condition is from being met, at the start and at each node of a step
    SLOT_COUNT


cpdef enum Part:
    # The tables of a program, with their columns. Every entry is a row, or -1 for none, but for an op.
    SETUP, START_STOP, NODE_STOPS, PROBE_STOP  # tapes
    RATES  # seven tapes, one for each stage
    COMBINE = RATES + 7  # six, for stages 1 to 6: target, y, k0 ... k5
    STEADY = COMBINE + 6  # six, for states whose rate is constant: target, y, k
    PARABOLAS = STEADY + 6  # new y, y, k0, the constant second derivative
    STATES  # y, k0, atol
    CONTROLLED  # y, new y, atol, k0 ... k6, stage 5's y
    # A curve is y, new y, and the first of three rows in a run: h*k0, h*k6 and the quartic term.
    DENSE  # a curve, k0 ... k6 (k1 is -1 if it has no quartic term), the first of three rows for its inner nodes
    PAIRS  # the full model's curve, the reduced model's, the integrals of the squared difference and square
    SAMPLES  # a curve, the factor on its values, the sum of its deviations or else its peak
    COMMITS  # from, to
    CARRIED, PARKED, CONSTANTS, INPUTS, BREAKS  # one row each
    PART_COUNT
