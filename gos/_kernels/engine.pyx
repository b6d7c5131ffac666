"""The kernel's door to Python: arrays in, arrays out. Callers check shapes and values first."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBuffer_Release, PyObject_GetBuffer
from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer
from libc.stdlib cimport calloc, free

from .codes cimport Equations, Op, Part
from .task cimport Core, Headway, Input, Layout, Native, NativeSteps, Pivoting, Sampling, Table, Task, getrf, getrs

cdef enum:
    ENTRIES_BETWEEN_POLLS = 5000000  # of the program's tables, summed over steps: some tens of milliseconds


cdef void* pointer_in(capsule) except NULL:
    return PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))


cdef void* address(array, str kind) except NULL:
    """Of a contiguous array's items, which have this struct format. A memoryview takes ten times as long to make."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)
    cdef bint fits = view.format[0] == ord(kind) and view.format[1] == 0
    cdef void* start = view.buf
    PyBuffer_Release(&view)
    if not fits:
        raise TypeError(f"the kernel needs an array of the format {kind}")
    return start


cdef double* doubles(array) except NULL:
    return <double*>address(array, "d")


cdef class Memory:
    """Zeroed memory that lasts as long as this object."""

    cdef list pieces

    def __cinit__(self):
        self.pieces = []

    cdef void* take(self, size_t count, size_t size) except NULL:
        cdef Piece piece = Piece()
        piece.start = calloc(count + 1, size)
        if piece.start == NULL:
            raise MemoryError
        self.pieces.append(piece)
        return piece.start


cdef class Piece:
    cdef void* start

    def __dealloc__(self):
        free(self.start)


cdef class Loaded:
    """A program, ready to run on one core. Several threads may run it at once."""

    cdef const Core* core
    cdef Layout layout
    cdef object tables, constants, columns
    cdef Py_ssize_t rounds

    def __cinit__(self, program, core):
        cdef Layout* layout = &self.layout
        cdef int index
        self.core = <const Core*>pointer_in(core)
        self.tables, self.constants = program.tables_in_bytes(8 * self.core.lanes), program.constants.copy()
        self.columns = program.columns
        for index, column in self.columns.items():  # a double holds any address exactly
            self.constants[index] = <size_t>doubles(column)
        for (part, stage), table in self.tables.items():
            if len(table):
                layout.parts[<int>part][<int>stage] = Table(address(table.view("i"), "i"), len(table))
        for index, row in enumerate(program.given):
            layout.given[index] = row * 8 * self.core.lanes
        layout.rows, layout.constants = program.rows, doubles(self.constants)
        layout.error_weight = 1.0 / max(layout.parts[<int>Part.CONTROLLED][0].count, 1)
        layout.cost_ratio, layout.slack = program.cost_ratio, program.slack
        layout.tableau = program.tableau
        layout.has_implicit = (Part.IMPLICIT_STATES, Equations.EVERY_STATE) in self.tables
        layout.has_constraints = (Part.IMPLICIT_STATES, Equations.CONSTRAINTS) in self.tables
        layout.rates_use_time, layout.gaps_use_time = program.rates_use_time, program.gaps_use_time
        layout.rates_have_edges, layout.has_sides = program.rates_have_edges, program.has_sides
        layout.gaps_use_constraints = program.gaps_use_constraints
        layout.has_gaps = program.count(Part.GAPS) > 0
        layout.has_guards, layout.has_cutoffs = program.has_guards, program.has_cutoffs
        layout.has_updates = program.has_updates
        layout.rounding = <Op><int>program.rounding
        self.rounds = 1 + ENTRIES_BETWEEN_POLLS // program.size

    def integrate(self, job, Py_ssize_t offset, outcome, lapack, attend):
        """Integrate the points from `offset` on, one for each entry of the outcome.

        `attend` is called often, with the points begun and the rounds that each stepper has been interpreted for since.
        It may raise to interrupt. For each stepper it returns None, or the fields of a `Native`.

        The job's `inputs` are pairs of values and stride, and the rows of its `factors` are further inputs.
        With `lapack`, the capsules of dgetrf and dgetrs, the implicit stepper solves with pivoting.
        """
        cdef Memory memory = Memory()
        cdef Task task
        cdef Py_ssize_t rounds = self.rounds
        cdef bint unfinished = True
        cdef Native native
        cdef Headway headway = Headway(0, [0, 0])
        if not len(outcome.status):
            return headway.rounds
        task.layout, task.offset = self.layout, offset
        task.layout.rtol, task.layout.shuns_explicit = job.rtol, job.shuns_explicit
        task.inputs = read_inputs(job.inputs, job.factors, memory)
        task.sampling = NULL
        if job.samples is not None:
            task.sampling = read_sampling(job.samples, outcome.values, offset, memory)
        point_at_outcome(&task, outcome)
        if lapack is not None:
            task.layout.pivoting = make_pivoting(lapack, self.layout.parts[<int>Part.STATES][0].count, memory)
            rounds = 1 + rounds // self.layout.parts[<int>Part.STATES][0].count
        cdef char* sweep = <char*>memory.take(self.core.bytes_needed(&task.layout), 1)
        with nogil:
            self.core.start(&task, sweep)
        while unfinished:
            for turn, entry in enumerate(attend(headway.begun, headway.rounds)):
                if entry is not None:
                    native = Native(<NativeSteps><size_t>entry[0], <const double*><size_t>entry[1], entry[2])
                    self.core.use_native(sweep, turn, native)
            with nogil:
                unfinished = self.core.advance_for(sweep, rounds, &headway)
        return headway.rounds

    def evaluate(self, inputs, columns, results):
        """Compute the outputs of a program that has only a setup tape, for each column of `results`."""
        cdef Memory memory = Memory()
        cdef Task task
        task.layout, task.offset, task.count = self.layout, 0, results.shape[1]
        task.inputs = read_inputs(inputs, columns, memory)
        cdef char* block = <char*>memory.take(self.core.bytes_needed(&task.layout), 1)
        cdef double* target = doubles(results)
        with nogil:
            self.core.evaluate(&task, block, target)

    def find_roots(self, inputs, columns, results, status, lapack):
        """Solve the equations of a program that has no time, for each column of `results`."""
        cdef Memory memory = Memory()
        cdef Task task
        task.layout, task.offset, task.count = self.layout, 0, results.shape[1]
        task.inputs, task.status = read_inputs(inputs, columns, memory), <unsigned char*>address(status, "B")
        if lapack is not None:
            task.layout.pivoting = make_pivoting(lapack, len(results), memory)
        cdef char* block = <char*>memory.take(self.core.bytes_needed(&task.layout), 1)
        cdef double* target = doubles(results)
        with nogil:
            self.core.find_roots(&task, block, target)


cdef const Input* read_inputs(pairs, factors, Memory memory) except NULL:
    cdef Py_ssize_t i, count = len(pairs), length = factors.shape[1]
    cdef const double* first = doubles(factors)
    cdef Input* inputs = <Input*>memory.take(count + len(factors), sizeof(Input))
    for i, (values, stride) in enumerate(pairs):
        inputs[i] = Input(doubles(values), stride, len(values))
    for i in range(len(factors)):
        inputs[count + i] = Input(first + i * length, 1, length)
    return inputs


cdef const Sampling* read_sampling(samples, values, Py_ssize_t offset, Memory memory) except NULL:
    cdef Sampling* sampling = <Sampling*>memory.take(1, sizeof(Sampling))
    sampling.times, sampling.count = doubles(samples.times), samples.count
    sampling.offset, sampling.repeat = offset, samples.repeat
    if values is not None:
        sampling.values = doubles(values)
    else:
        sampling.reference, sampling.weights = doubles(samples.reference), doubles(samples.weights)
    return sampling


cdef void point_at_outcome(Task* task, outcome) except *:
    task.count, task.status = len(outcome.status), <unsigned char*>address(outcome.status, "B")
    task.error, task.end = doubles(outcome.error), doubles(outcome.end)
    task.steps = NULL if outcome.steps is None else doubles(outcome.steps)
    task.sizes = doubles(outcome.sizes) if outcome.sizes.size else NULL
    task.integrals = NULL if outcome.integrals is None else doubles(outcome.integrals)
    task.culprit = NULL if outcome.culprit is None else <int*>address(outcome.culprit, "i")


cdef Pivoting* make_pivoting(lapack, size_t order, Memory memory) except NULL:
    cdef Pivoting* pivoting = <Pivoting*>memory.take(1, sizeof(Pivoting))
    pivoting.factor, pivoting.solve = <getrf>pointer_in(lapack[0]), <getrs>pointer_in(lapack[1])
    pivoting.matrix = <double*>memory.take(order * order, sizeof(double))
    pivoting.row_scales = <double*>memory.take(order, sizeof(double))
    pivoting.column_scales = <double*>memory.take(order, sizeof(double))
    pivoting.vector = <double*>memory.take(order, sizeof(double))
    pivoting.exchanges = <int*>memory.take(order, sizeof(int))
    return pivoting


def apply(core, int op, operands, result):
    """One instruction of the tape, on up to three arrays of the result's length."""
    cdef const Core* functions = <const Core*>pointer_in(core)
    cdef const double* addresses[3]
    cdef double* target = doubles(result)
    cdef Py_ssize_t i, count = len(result)
    for i in range(3):
        addresses[i] = doubles(operands[min(i, len(operands) - 1)])
    with nogil:
        functions.apply(<Op>op, addresses, target, count)
