include "most_stages.pxi"

cpdef enum Op:
    # An instruction puts op(a, b, c) into its target. Each of them is a row of lanes.
    COPY, NEG, ADD, SUB, MUL, DIV
    MUL_ADD, MUL_SUB, SUB_MUL  # a*b + c, a*b - c, c - a*b
    MUL3, DIV_SQUARE  # a*b*c, a/b^2
    SATURATE, SATURATE_SQUARE  # a/(1 + b*c) and a/(1 + b*c)^2: a scaled sum starts with 1
    SQRT, ABS, SIGN, MIN, MAX
    LESS, LESS_EQUAL, EQUAL, SELECT  # truth is 1 or 0; SELECT is b if a else c
    EXP, LOG, SIN, COS, POW
    EXPREL, FLOOR, CEIL
    ROUND_DECIMALS  # b is the power of ten
    ROUND_SIGNIFICANT  # b is the number of digits
    FINITE  # a if it is finite, else 0
    RADICAND  # a, but 0 where a is negative by less than a billionth of |b|
    PIECE, ENTRY  # b is a column of a table: the position of its last entry that is not above a; its entry at a
    LIBRARY  # from here on, the functions that syntax/functions.py leaves to the C library, in its order


cpdef enum Status:
    OK, NOT_FINITE, STEP_UNDERFLOW, STEP_BUDGET, SINGULAR, STOPPED_AT_START, NOT_COMPUTED, NO_SOLUTION
    CHATTERING, EVENT_OVERFLOW
    UNRESOLVED  # of a field; the kernel itself knows no meshes


cpdef enum Given:
    # What the program's setup gives the kernel for each point, in rows of its own choosing.
    SPAN, MAX_STEP, BUDGET, PRECISION
    START_SLACK  # the rounding that the start time brings into every later time
    END_ORIGIN, END_UNIT, END_FULL  # an elapsed time e is reported as origin + unit*e; the whole span as END_FULL
    GIVEN_COUNT


cpdef enum Slot:
    # The first rows of every block, which the kernel owns.
    ELAPSED, STEP, STEPS, GROWTH, TREND, CURSOR
    MISFITS  # the net count of steps that the other stepper would have taken more cheaply
    PATIENCE  # how many of those the lane puts up with
    FORMER_STEP  # the last step before it changed stepper
    FAILED_PIVOTS
    LAST_CREEP  # when it last crept over the edge of its rates
    TIMELESS_STEPS  # how many steps since its last switch have been too short for the time to tell
    NEXT_REVIEW, LAST_REVIEW  # the count of steps at which its progress is next looked at, and the time of the last
    RTOL
    NEXT_BREAK  # the next time at which a switch or an event is due
    SIDE  # for the tape UPDATE: 0 at an instant, and 1 just after it
    UNSETTLED, OVERFLOWED  # from that tape: the number, from 1, of a switch or event that acted; of one without room
    NEXT_SAMPLE  # for native code: the time of the next sample, in the units of the output
    PROBE  # the least gap at a trial point
    STAGE_TIME
    NODE_TIME  # one row for each node
    SLOT_ROWS = NODE_TIME + 4


cpdef enum Finding:
    # What a step may find about a lane. The kernel has a bit for each lane of each.
    CLOSED  # a gap has closed within the step
    SAMPLED  # a sample is due within it; only native code leaves that for later
    LANDED  # on a break, or on the end of its span, in a program with switches or events
    ARRIVED  # at the end of its span
    CUT_OFF  # a difference has grown beyond its cutoff
    WITHOUT_PIVOTS
    DUE  # for a review of its progress
    LEAVING  # it has lost patience with its stepper
    UNDERFLOWED
    ACCEPTED, DEFINED  # these two count only where the step has underflowed; the second says that its error is finite
    FINDING_COUNT


cpdef enum Count:
    NODES = 4  # the points of a step at which stops are looked for, evenly spaced; the last is its end


cpdef enum Work:
    # The implicit stepper has a run of rows for each state. The first eight are the increments of its stages.
    VALUE = 8  # the state at a stage
    RATE  # or, for an algebraic unknown, the residual of its equation
    DRIFT  # the partial derivative of RATE with respect to time
    WEIGHT = 10  # one over the tolerance, in the same row, once the stages are done
    WORK_ROWS


cpdef enum History:
    # What a lane keeps about a switch, to tell whether it chatters.
    LAST_CHANGE, CHANGE_BEFORE, QUICK_CHANGES
    RESOLUTION  # the time in which its test moves by no more than its rounding
    HISTORY_ROWS


cpdef enum Equations:
    # The implicit stepper's tables exist for each of these.
    EVERY_STATE, CONSTRAINTS


cpdef enum Role:
    # Of an entry in the factors of a matrix.
    LOWER, UPPER, PIVOT, ALGEBRAIC_PIVOT


cpdef enum Part:
    # The tables of a program. codes.pyx says which kind of entry each has; a tape is a table of instructions.
    # For every stepper:
    SETUP, START_GAPS, NODE_GAPS, PROBE_GAP, GAPS
    UPDATE, UPDATE_COMMITS  # one pass of switches and events, and where its results go; stage 1 sets the switches only
    CONSTANTS, INPUTS, OUTPUTS, STATES, CURVES, PAIRS, SAMPLES, SIZES, PEAKS, COMMITS
    CARRIED  # what a lane takes along from the staging block, and from one stepper to the other
    PARKED  # and to the block in which stops are located
    # For the explicit stepper. The first three have a table for each stage.
    RATES, COMBINE, LINES, PARABOLAS, CONTROLLED, DENSE, RATE_COMMITS
    # For the implicit stepper. The tape LINEARISE gives the rates, their drift and the Jacobian at a step's start.
    IMPLICIT_STATES, LINEARISE, STAGE_RATES, RELAX, MATRIX, DIAGONAL
    FACTOR, FACTOR_PRODUCTS, FORWARD, FORWARD_PRODUCTS, BACK, BACK_PRODUCTS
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

cdef struct CurveRows:
    Row start, end
    Row shape  # if anything reads it, the first of three: the slope at each end times the step, and the quartic term
    Row nodes  # the first of the values at the inner nodes, if a gap reads this state

cdef struct StateRows:
    Row value, rate, atol
    CurveRows curve
    int has_rate
    int limits_first_step  # not so a line or a parabola that no other state depends on

cdef struct Gap:  # positive until a stop condition is met, or until a switch must change
    Row values  # the first of five: at the start of a step, and at each node
    Row history  # for a switch, the first of the rows that History names
    int number  # of the switch

cdef struct Pair:
    CurveRows full, reduced
    Row difference, size  # the integrals of the squared difference, and of the full model's square
    Row mean  # if there is one, `size` is taken about this running mean of the full model
    Row level  # if there is one, the full model's distance from it may stand for its distance from zero
    Row cutoff  # if there is one, a point is given up once `difference` exceeds it
    Row after  # if there is one, the integrals start at this elapsed time

cdef struct Sample:
    CurveRows curve
    Row gain  # the factor on its values
    Row total  # the sum of its deviations from a reference, or else its largest magnitude at the times asked for

cdef struct Size:  # how large a state was expected to be, and where to find how large it came out
    Row expected, peak
    int pair, sample  # positions in their tables, or negative

cdef struct Combination:
    Row target, start
    Row[MOST_STAGES] rates

cdef struct Line:  # a state whose rate is constant
    Row target, start, rate

cdef struct Parabola:  # a state whose second derivative is constant
    Row end, start, slope, bend

cdef struct Controlled:
    Row start, end, atol
    Row[MOST_STAGES] rates
    Row before_end  # its value in the last stage but one, if a rate reads it

cdef struct Dense:
    CurveRows curve
    Row[MOST_STAGES] rates  # a parabola has only the first and the last

cdef struct ImplicitState:
    CurveRows curve  # it has no shape if nothing reads it
    Row atol, work
    Row present_atol  # which LINEARISE raises, for an algebraic unknown, to the rounding that it inherits
    Row guess_size  # in units of which the guesses of an algebraic unknown differ
    int has_rate

cdef struct MatrixEntry:
    int equation, unknown  # positions among the implicit states
    Row value

cdef struct FactorEntry:  # target = source + the next `count` products; an upper entry is then multiplied by `scale`
    int role, count
    Row target, source, scale

cdef struct Substitution:  # adds the next `count` products to one increment of a state
    int count
    Row work, scale

cdef struct Product:
    Row left, right
