"""The numbers and names that the kernel and the compiler agree on. They are declared in codes.pxd."""

# Cython turns a struct into a dictionary, so an empty entry tells Python the names and sizes of its columns.
cdef Instruction instruction
cdef OneRow one_row
cdef Copy copy
cdef StateRows state_rows
cdef CurveRows curve_rows
cdef Pair pair
cdef Sample sample
cdef Combination combination
cdef Steady steady
cdef Parabola parabola
cdef Controlled controlled
cdef Dense dense

ENTRIES = {
    **dict.fromkeys([Part.SETUP, Part.START_STOP, Part.NODE_STOPS, Part.PROBE_STOP, Part.RATES], instruction),
    **dict.fromkeys([Part.CONSTANTS, Part.INPUTS, Part.BREAKS, Part.CARRIED, Part.PARKED], one_row),
    **dict.fromkeys([Part.COMMITS, Part.RATE_COMMITS], copy),
    Part.STATES: state_rows,
    Part.CURVES: curve_rows,
    Part.PAIRS: pair,
    Part.SAMPLES: sample,
    Part.COMBINE: combination,
    Part.STEADY: steady,
    Part.PARABOLAS: parabola,
    Part.CONTROLLED: controlled,
    Part.DENSE: dense,
}
PLAIN_COLUMNS = ("op",)  # every other column holds rows
