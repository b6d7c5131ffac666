# What the engine hands to a core, and what a core offers. A core is the integrator, built for one instruction set
# and one number of lanes.

from libc.stdint cimport int64_t, uint64_t

from .codes cimport MOST_STAGES, Count, Given, Op, Part


cdef struct Table:
    const void* entries
    Py_ssize_t count


ctypedef void (*getrf)(int*, int*, double*, int*, int*, int*) noexcept nogil
ctypedef void (*getrs)(char*, int*, int*, double*, int*, int*, double*, int*, int*) noexcept nogil

cdef struct Pivoting:
    # LAPACK's dense solver, and room for one matrix of the order of all states.
    getrf factor
    getrs solve
    double* matrix
    double* row_scales
    double* column_scales
    double* vector
    int* exchanges


cdef struct Layout:
    Table[<int>Part.PART_COUNT][MOST_STAGES] parts
    int[<int>Given.GIVEN_COUNT] given
    Py_ssize_t rows
    const double* constants
    double error_weight  # one over the number of states that have an error in an explicit step
    double slack  # the rounding in a time, as a share of the time elapsed
    double cost_ratio  # of an implicit step to an explicit one
    int tableau  # the explicit stepper's position among those of engine/steppers.py; negative for none
    bint has_implicit
    bint has_constraints
    bint rates_use_time
    bint rates_have_edges  # they are undefined for some states, as a root is
    bint gaps_use_time
    bint gaps_use_constraints  # they read an algebraic unknown
    bint has_gaps
    bint has_guards  # some gaps belong to switches, so a lane goes on after them
    bint has_updates  # it has switches or events
    bint has_cutoffs  # on the pairs' differences
    bint has_sides  # a switch may differ between an instant and just after it
    Op rounding  # of outputs; COPY for none
    # These belong to one run.
    double rtol
    bint shuns_explicit  # a lane changes to the implicit stepper at once, and for good
    int last_stage  # of the tableau
    double first_step  # as a share of the shortest time in which a state would change by its own size
    double stable_step  # an explicit step is at most this over the largest eigenvalue
    double stiff_step  # and one longer than this is held back by stiffness
    Pivoting* pivoting  # or NULL; for one lane only


cdef struct Input:
    # The value at a point is values[point // stride % length], which covers grids and plain lists.
    const double* values
    Py_ssize_t stride, length


cdef struct Sampling:
    # Times rise, in the units of `end`. Every array may be read one vector beyond its last entry.
    const double* times
    Py_ssize_t count
    double* values  # [point, sample, time]; NULL to sum the deviations from a reference instead
    const double* reference  # [(offset + point) // repeat, sample, time]
    const double* weights  # likewise
    Py_ssize_t offset, repeat


cdef struct Task:
    Layout layout
    const Input* inputs
    const Sampling* sampling  # or NULL
    Py_ssize_t offset  # of point 0 in the inputs
    Py_ssize_t count
    # For each point:
    double* error
    double* end
    unsigned char* status
    double* steps  # or NULL
    double* sizes  # [point, size]: how large each state came out, over what was expected
    double* integrals  # or NULL; [point, pair, 4]: the squared difference, its divisor, the whole square, the mean
    int* culprit  # or NULL; the constraint, switch or event that a failure is due to


ctypedef int64_t (*NativeSteps)(
    double* first_lane, const double* constants, uint64_t lanes, int64_t shift, uint64_t* found, double* spare_steps,
    double stiff_step, void* evaluate_lanes
) noexcept nogil

cdef struct Native:
    # Machine code for one stepper of one program.
    NativeSteps steps  # or NULL
    const double* constants
    int lanes  # that it steps together


cdef struct Headway:
    Py_ssize_t begun  # points
    Py_ssize_t[2] rounds  # that each stepper has been interpreted for, since the last look


cdef struct Core:
    int lanes
    size_t (*bytes_needed)(const Layout* layout) noexcept nogil
    void (*start)(const Task* task, char* zeroed_memory) noexcept nogil
    bint (*advance_for)(char* memory, Py_ssize_t rounds, Headway* headway) noexcept nogil  # true if points are left
    void (*use_native)(char* memory, int turn, Native native) noexcept nogil
    void (*evaluate)(const Task* task, char* zeroed_memory, double* results) noexcept nogil
    void (*find_roots)(const Task* task, char* zeroed_memory, double* results) noexcept nogil
    void (*apply)(Op op, const double** operands, double* result, Py_ssize_t count) noexcept nogil
