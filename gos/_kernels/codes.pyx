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
cdef Line line
cdef Parabola parabola
cdef Controlled controlled
cdef Dense dense
cdef Size size
cdef Gap gap
cdef ImplicitState implicit_state
cdef MatrixEntry matrix_entry
cdef FactorEntry factor_entry
cdef Substitution substitution
cdef Product product

ENTRIES = {
    **dict.fromkeys([Part.SETUP, Part.START_GAPS, Part.NODE_GAPS, Part.PROBE_GAP, Part.RATES], instruction),
    **dict.fromkeys([Part.LINEARISE, Part.STAGE_RATES, Part.RELAX, Part.UPDATE], instruction),
    **dict.fromkeys([Part.CONSTANTS, Part.INPUTS, Part.OUTPUTS], one_row),
    **dict.fromkeys([Part.CARRIED, Part.PARKED, Part.DIAGONAL], one_row),
    **dict.fromkeys([Part.COMMITS, Part.RATE_COMMITS, Part.PEAKS, Part.UPDATE_COMMITS], copy),
    **dict.fromkeys([Part.FACTOR_PRODUCTS, Part.FORWARD_PRODUCTS, Part.BACK_PRODUCTS], product),
    **dict.fromkeys([Part.FORWARD, Part.BACK], substitution),
    Part.STATES: state_rows,
    Part.CURVES: curve_rows,
    Part.PAIRS: pair,
    Part.SAMPLES: sample,
    Part.COMBINE: combination,
    Part.LINES: line,
    Part.PARABOLAS: parabola,
    Part.CONTROLLED: controlled,
    Part.DENSE: dense,
    Part.SIZES: size,
    Part.GAPS: gap,
    Part.IMPLICIT_STATES: implicit_state,
    Part.MATRIX: matrix_entry,
    Part.FACTOR: factor_entry,
}
# Every other column holds rows.
PLAIN_COLUMNS = (
    "op", "pair", "sample", "has_rate", "limits_first_step", "number", "equation", "unknown", "role", "count",
)
