# The whole kernel, and its entry points. Callers check shapes and values first.

from libc cimport math as libm
from libc.stdint cimport uint64_t
from libc.stdio cimport snprintf
from libc.stdlib cimport calloc, free, strtod
from libc.string cimport memcpy, memset

from .codes cimport *
from .vector cimport *

include "functions.pxi"
include "rounding.pxi"
include "layout.pxi"
include "tape.pxi"
include "curves.pxi"
include "stepper.pxi"
include "dormand_prince.pxi"
include "controller.pxi"
include "stops.pxi"
include "measures.pxi"
include "sweep.pxi"

cdef enum:
    ENTRIES_BETWEEN_POLLS = 5000000  # of the program's tables, summed over steps: some tens of milliseconds


cdef class Inputs:
    """Keeps (values, stride) pairs alive, and points at them."""

    cdef Input* inputs
    cdef list arrays

    def __cinit__(self, pairs):
        cdef const double[::1] values
        cdef Py_ssize_t i
        self.arrays = []
        self.inputs = <Input*>calloc(len(pairs) + 1, sizeof(Input))
        if self.inputs == NULL:
            raise MemoryError
        for i, (array, stride) in enumerate(pairs):
            values = array
            self.arrays.append(array)
            self.inputs[i] = Input(&values[0], stride, values.shape[0])

    def __dealloc__(self):
        free(self.inputs)


cdef const double* address(const double[::1] array) except NULL:
    return &array[0]


def integrate(
    program, inputs, Py_ssize_t offset, double rtol, double patience, double[::1] error, double[::1] end,
    unsigned char[::1] status, double[::1] steps, double[:, ::1] sizes, samples, poll,
):
    """Integrate the points from `offset` on, one for each entry of the outputs. `poll` may raise to interrupt."""
    if not status.shape[0]:
        return
    cdef Loaded loaded = Loaded(program)
    cdef Inputs held = Inputs(inputs)
    cdef Block work = Block(program), staging = Block(program), parked = Block(program)
    cdef Sampling sampling
    cdef Sweep sweep
    cdef double[::1] values
    cdef Py_ssize_t rounds = 1 + ENTRIES_BETWEEN_POLLS // program.size
    cdef bint unfinished = True
    memset(&sweep, 0, sizeof(sweep))
    memset(&sampling, 0, sizeof(sampling))
    sweep.layout, sweep.inputs, sweep.rtol, sweep.patience = &loaded.layout, held.inputs, rtol, patience
    sweep.stepper = &DORMAND_PRINCE
    sweep.offset, sweep.count = offset, status.shape[0]
    sweep.error, sweep.end, sweep.status = &error[0], &end[0], &status[0]
    sweep.steps = &steps[0] if steps is not None else NULL
    sweep.sizes = &sizes[0, 0] if sizes is not None else NULL
    sweep.work, sweep.staging, sweep.parked = work.rows, staging.rows, parked.rows
    if samples is not None:
        sweep.sampling, sampling.offset = &sampling, offset
        sampling.times, sampling.count, sampling.repeat = address(samples.times), samples.count, samples.repeat
        if samples.values is not None:
            values = samples.values
            sampling.values = &values[0]
        else:
            sampling.reference, sampling.weights = address(samples.reference), address(samples.weights)
    with nogil:
        refill(&sweep, ~0ULL >> (64 - LANES))
    while unfinished:
        poll()
        with nogil:
            unfinished = advance_for(&sweep, rounds)


cdef class Point:
    """One point of a program, for an integrator outside the kernel."""

    cdef Loaded loaded
    cdef Block block

    def __cinit__(self, program, inputs, Py_ssize_t point):
        cdef Inputs held = Inputs(inputs)
        self.loaded, self.block = Loaded(program), Block(program)
        set_up(&self.loaded.layout, self.block.rows, held.inputs, point, 1)

    def read(self, int row_number):
        """The value in a row, such as an initial state before the first call of `evaluate`."""
        return lanes_of(self.block.rows, row_number * ROW_BYTES)[0]

    def evaluate(self, const double[:] elapsed, const double[:, :] states, double[:, :] rates, double[:] gaps):
        """The rates or the stop condition's gap, whichever is not None, for each column of states."""
        cdef const Layout* layout = &self.loaded.layout
        cdef const StateRows* entries = <const StateRows*>part(layout, Part.STATES).entries
        cdef char* block = self.block.rows
        cdef Py_ssize_t first, count, i, lane
        for first in range(0, elapsed.shape[0], <Py_ssize_t>LANES):
            count = min(elapsed.shape[0] - first, <Py_ssize_t>LANES)
            for lane in range(count):
                cell(layout, block, Slot.STAGE_TIME, lane)[0] = elapsed[first + lane]
                for i in range(states.shape[0]):
                    lanes_of(block, entries[i].value)[lane] = states[i, first + lane]
            run_tape(part(layout, Part.START_STOP if rates is None else Part.RATES), block)
            for lane in range(count):
                if rates is None:
                    gaps[first + lane] = cell(layout, block, Slot.GAP, lane)[0]
                    continue
                for i in range(states.shape[0]):
                    rates[i, first + lane] = lanes_of(block, entries[i].rate)[lane]


def apply(Op op, const double[::1] a, const double[::1] b, double[::1] result):
    """One instruction of the tape, on whole arrays of equal length."""
    cdef vec[3 * VECTORS] rows
    cdef Instruction code = Instruction(op, 0, ROW_BYTES, 2 * ROW_BYTES, 0)
    cdef Py_ssize_t first = 0, size
    cdef Table tape = Table(&code, 1)
    memset(rows, 0, sizeof(rows))
    with nogil:
        while first < a.shape[0]:
            size = 8 * min(a.shape[0] - first, <Py_ssize_t>LANES)
            memcpy(&rows[VECTORS], &a[first], size)
            memcpy(&rows[2 * VECTORS], &b[first], size)
            run_tape(tape, <char*>rows)
            memcpy(&result[first], rows, size)
            first += LANES
