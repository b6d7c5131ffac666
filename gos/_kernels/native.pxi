# Lets machine code that was generated for one program take a stepper's ordinary steps. engine/native/ writes it.
#
# It steps a few vectors at a time. A lane that needs the kernel waits there for its neighbours, as long as that
# wastes little. A lane whose gap has closed, or that has a sample to take, waits before its step, with the curves of
# that step in place. Any other waits after it.

cdef double MOST_SPARE_STEPS = 1000.0


cdef void evaluate_lanes(Op op, uint64_t lanes, double* results, const double* a, const double* b) noexcept nogil:
    """What native code leaves to the kernel: rounding, the C library's functions, and the odd lanes of the others."""
    cdef int i
    while lanes:
        i = first_lane(lanes)
        if op == Op.ROUND_DECIMALS or op == Op.ROUND_SIGNIFICANT:
            i -= i % WIDTH
            store(results + i, rounded(op, load(a + i), load(b + i)))
            lanes &= ~(<uint64_t>ONE_VECTOR << i)
        else:
            results[i] = libm.pow(a[i], b[i]) if op == Op.POW else c_function(op)(a[i])
            lanes &= lanes - 1


cdef void note_next_samples(const Sampling* sampling, const Crew* crew) noexcept nogil:
    cdef double* following = <double*>slot(crew.block, Slot.NEXT_SAMPLE)
    cdef Py_ssize_t cursor
    cdef int lane
    for lane in range(LANES):
        cursor = <Py_ssize_t>cell(crew.block, Slot.CURSOR, lane)[0]
        following[lane] = sampling.times[cursor] if cursor < sampling.count else libm.INFINITY


cdef Py_ssize_t take_native_steps(Sweep* sweep, Crew* crew, uint64_t* found) noexcept nogil:
    """Returns the most steps that any lane has tried."""
    cdef const Task* task = &sweep.task
    cdef uint64_t together = ALL_LANES >> (LANES - crew.native.lanes), lanes
    cdef Py_ssize_t rounds = 0
    cdef int first = 0, lane
    if task.sampling != NULL:
        note_next_samples(task.sampling, crew)
    while first < LANES:
        lanes = crew.active >> first & together
        if lanes:
            rounds = max(rounds, crew.native.steps(
                <double*>crew.block + first, crew.native.constants, lanes, first, found, &crew.spare_steps,
                task.layout.stiff_step, <void*>evaluate_lanes,
            ))
            crew.spare_steps = min(max(crew.spare_steps, 0.0), MOST_SPARE_STEPS)
        first += crew.native.lanes
    park(sweep, crew, found[<int>Finding.CLOSED])
    lanes = found[<int>Finding.SAMPLED]
    while lanes:
        lane = first_lane(lanes)
        lanes &= lanes - 1
        sample_step(&task.layout, crew.block, lane, crew.points[lane], task.sampling)
    return rounds


cdef void use_native(char* memory, int turn, Native native) noexcept nogil:
    (<Sweep*>memory).crews[turn].native = native
