# Drives many points through the steppers' blocks of lanes.
#
# A lane that meets a stop condition is copied to the parked block, where stops are located a row at a time.

cdef inline void measure(
    const Task* task, char* block, const mask* counted, const Py_ssize_t* points, uint64_t lanes
) noexcept nogil:
    """Take the integrals from the `counted` steps, or the samples from those among them that are in `lanes`."""
    cdef int lane
    if task.sampling == NULL:
        integrate_pairs(&task.layout, block, counted)
        return
    lanes &= row_bits(counted)
    while lanes:
        lane = first_lane(lanes)
        lanes &= lanes - 1
        sample_step(&task.layout, block, lane, points[lane], task.sampling)


cdef void finish_parked(Sweep* sweep) noexcept nogil:
    cdef const Layout* layout = &sweep.task.layout
    cdef char* block = sweep.parked
    cdef mask[VECTORS] everything
    cdef Status status
    cdef int v, lane
    for lane in range(sweep.parked_count, LANES):
        copy_lanes(part(layout, Part.PARKED), block, 0, block, lane, 1)
    cdef uint64_t undefined = cut_at_stops(layout, block)
    for v in range(VECTORS):
        everything[v] = every_lane()
    measure(&sweep.task, block, everything, sweep.parked_points, ALL_LANES >> (LANES - sweep.parked_count))
    for lane in range(sweep.parked_count):
        cell(block, Slot.ELAPSED, lane)[0] += cell(block, Slot.STEP, lane)[0]
        cell(block, Slot.STEPS, lane)[0] += 1
        status = Status.NOT_FINITE if undefined >> lane & 1 else Status.OK
        report(&sweep.task, block, lane, sweep.parked_points[lane], status, False)
    sweep.parked_count = 0


cdef inline void park(Sweep* sweep, const Crew* crew, uint64_t lanes) noexcept nogil:
    cdef int lane, count, i
    while lanes:
        lane = first_lane(lanes)
        count = run_length(lanes, lane, WIDTH - sweep.parked_count % WIDTH)
        lanes &= ~(((1ULL << count) - 1) << lane)
        copy_lanes(part(&sweep.task.layout, Part.PARKED), crew.block, lane, sweep.parked, sweep.parked_count, count)
        for i in range(count):
            sweep.parked_points[sweep.parked_count + i] = crew.points[lane + i]
        sweep.parked_count += count
        if sweep.parked_count == LANES:
            finish_parked(sweep)


cdef inline uint64_t end_lanes(Sweep* sweep, const Crew* crew, uint64_t lanes, Status status) noexcept nogil:
    """Report these lanes, and return them."""
    cdef uint64_t left = lanes
    cdef int lane
    while left:
        lane = first_lane(left)
        left &= left - 1
        report(&sweep.task, crew.block, lane, crew.points[lane], status, status == Status.OK)
    return lanes


cdef uint64_t hand_over(Sweep* sweep, Crew* crew, uint64_t lanes, bint after_failure) noexcept nogil:
    """Queue these lanes for the other stepper, and return them."""
    cdef const Layout* layout = &sweep.task.layout
    cdef Crew* other = &sweep.crews[1 - sweep.turn]
    cdef uint64_t left = lanes
    cdef int lane
    if lanes and other.stepper == &DORMAND_PRINCE:  # its first rates travel with the lane
        memcpy(slot(crew.block, Slot.STAGE_TIME), slot(crew.block, Slot.ELAPSED), ROW_BYTES)
        other.stepper.prepare(layout, crew.block)
    while left:
        lane = first_lane(left)
        left &= left - 1
        note_change_of_stepper(layout, crew.block, lane, after_failure)
        enqueue(layout, other, crew.block, lane, crew.points[lane])
    return lanes


cdef uint64_t give_up(Sweep* sweep, Crew* crew, uint64_t lanes, const vec* squares, uint64_t accepted) noexcept nogil:
    """Deal with lanes whose step has underflowed, and return those that have left. The other stepper gets one try."""
    cdef const Layout* layout = &sweep.task.layout
    cdef const vec* t = slot(crew.block, Slot.ELAPSED)
    cdef const vec* h = slot(crew.block, Slot.STEP)
    cdef uint64_t finite = 0, untried = 0
    cdef int v
    for v in range(VECTORS):
        finite |= lane_bits(is_finite(squares[v]), v)
        # An accepted step gets some slack, so that a lane creeping up to a NaN ends on the step that meets it.
        lanes &= ~(accepted & lane_bits(less(horner(t[v], splat(SHORTEST_STEP / 4), 1e-301), h[v]), v))
        if sweep.crews[1].stepper != NULL:
            untried |= lane_bits(is_finite(slot(crew.block, Slot.PATIENCE)[v]), v)
    hand_over(sweep, crew, lanes & untried, True)
    end_lanes(sweep, crew, lanes & ~untried & finite, Status.STEP_UNDERFLOW)
    end_lanes(sweep, crew, lanes & ~untried & ~finite, Status.NOT_FINITE)
    return lanes


cdef void advance(Sweep* sweep, Crew* crew) noexcept nogil:
    """Try one step in every lane of a stepper, and refill the lanes that end with it."""
    cdef const Layout* layout = &sweep.task.layout
    cdef char* block = crew.block
    cdef vec[VECTORS] squares, tried
    cdef mask[VECTORS] accepted, whole
    cdef const vec* h = slot(block, Slot.STEP)
    cdef uint64_t going = crew.active, stopped = 0, leaving = 0
    cdef int v
    cdef uint64_t without_pivots = crew.stepper.propose(layout, block, squares)
    for v in range(VECTORS):
        accepted[v] = at_most(squares[v], splat(1.0))
        whole[v], tried[v] = accepted[v], h[v]
    if layout.has_stop:
        stopped = find_stops(layout, block, squares, accepted, whole) & going
    track_peaks(layout, block, accepted)
    park(sweep, crew, stopped)
    going &= ~stopped
    measure(&sweep.task, block, whole, crew.points, going)

    cdef Verdict verdict = control(layout, block, squares, accepted)
    if sweep.crews[1].stepper != NULL:
        leaving = review_stepper(layout, block, crew.stepper, tried, accepted)
    copy_rows(part(layout, Part.COMMITS), block, accepted)
    crew.stepper.accept(layout, block, accepted)
    going &= ~end_lanes(sweep, crew, going & verdict.arrived, Status.OK)
    if going & (without_pivots | verdict.underflowed | verdict.spent | leaving):
        going &= ~end_lanes(sweep, crew, going & without_pivots, Status.STIFF)
        going &= ~end_lanes(sweep, crew, going & verdict.spent, Status.STEP_BUDGET)
        if going & verdict.underflowed:
            going &= ~give_up(sweep, crew, going & verdict.underflowed, squares, row_bits(accepted))
        going &= ~hand_over(sweep, crew, going & leaving, False)
    if going != crew.active:
        refill(sweep, crew, crew.active & ~going)


cdef bint advance_for(char* memory, Py_ssize_t rounds) noexcept nogil:
    """The stepper with more busy lanes has the turn. Returns whether any points are left."""
    cdef Sweep* sweep = <Sweep*>memory
    cdef uint64_t others
    for _ in range(rounds):
        others = sweep.crews[1 - sweep.turn].active
        if others and lane_count(others) > lane_count(sweep.crews[sweep.turn].active):
            sweep.turn = 1 - sweep.turn
        if not sweep.crews[sweep.turn].active:
            if sweep.parked_count:
                finish_parked(sweep)
            return False
        advance(sweep, &sweep.crews[sweep.turn])
    return True


cdef inline size_t queue_bytes(const Layout* layout) noexcept nogil:
    return QUEUE_LENGTH * part(layout, Part.CARRIED).count * sizeof(double)


cdef size_t bytes_needed(const Layout* layout) noexcept nogil:
    return sizeof(Sweep) + 4 * block_bytes(layout) + 2 * queue_bytes(layout)


cdef void start_sweep(const Task* task, char* memory) noexcept nogil:
    cdef Sweep* sweep = <Sweep*>memory
    cdef const Layout* layout = &sweep.task.layout
    cdef size_t size = block_bytes(&task.layout)
    cdef Crew* crew
    sweep.task = task[0]
    sweep.task.layout.stiff_step = stiff_step_at(layout.rtol)
    sweep.crews[0].stepper = &DORMAND_PRINCE if layout.has_explicit else &RODAS
    sweep.crews[1].stepper = &RODAS if layout.has_explicit and layout.has_implicit else NULL
    memory += sizeof(Sweep)
    sweep.staging, sweep.parked = new_block(layout, memory), new_block(layout, memory + size)
    memory += 2 * size
    for crew in sweep.crews[:2]:
        crew.block, crew.queue = new_block(layout, memory), <double*>(memory + size)
        memory += size + queue_bytes(layout)
        refill(sweep, crew, ALL_LANES if crew.stepper != NULL else 0)
