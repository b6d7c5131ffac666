# Drives many points through the steppers' blocks of lanes.

cdef inline uint64_t end_lanes(Sweep* sweep, const Crew* crew, uint64_t lanes, Status status) noexcept nogil:
    """Report these lanes, and return them."""
    if lanes:
        report(&sweep.task, crew.block, lanes, crew.points, status, NULL)
    return lanes


cdef uint64_t hand_over(Sweep* sweep, Crew* crew, uint64_t lanes, bint for_good) noexcept nogil:
    """Queue these lanes for the other stepper, and return them."""
    cdef const Layout* layout = &sweep.task.layout
    cdef Crew* other = &sweep.crews[1 - sweep.turn]
    cdef uint64_t left = lanes
    cdef int lane
    if lanes and other.stepper.reuses_rates:  # they travel with the lane
        rates_at_present(layout, other.stepper, crew.block)
    while left:
        lane = first_lane(left)
        left &= left - 1
        note_change_of_stepper(crew.block, lane, for_good)
        enqueue(layout, other, crew.block, lane, crew.points[lane])
    return lanes


cdef uint64_t review_progress(Sweep* sweep, Crew* crew, uint64_t lanes) noexcept nogil:
    """End the lanes that have no steps left, and hand on those that crawl. Returns the lanes that have left."""
    cdef const Layout* layout = &sweep.task.layout
    cdef bint has_a_choice = crew == sweep.crews and sweep.crews[1].stepper != NULL
    cdef uint64_t spent = 0, crawling = 0
    cdef int lane
    while lanes:
        lane = first_lane(lanes)
        lanes &= lanes - 1
        if cell(crew.block, Slot.STEPS, lane)[0] >= given_cell(layout, crew.block, Given.BUDGET, lane):
            spent |= 1ULL << lane
        elif (review_pace(layout, crew.block, lane) or layout.shuns_explicit) and has_a_choice:
            crawling |= <uint64_t>(cell(crew.block, Slot.PATIENCE, lane)[0] < libm.INFINITY) << lane
    return end_lanes(sweep, crew, spent, Status.STEP_BUDGET) | hand_over(sweep, crew, crawling, layout.shuns_explicit)


cdef uint64_t give_up(Sweep* sweep, Crew* crew, uint64_t lanes, uint64_t finite, uint64_t accepted) noexcept nogil:
    """Deal with lanes whose step has underflowed, and return those that have left.

    A lane first tries the ways over an edge. Then the other stepper gets one try.
    """
    cdef const Layout* layout = &sweep.task.layout
    cdef char* block = crew.block
    cdef const vec* t = slot(block, Slot.ELAPSED)
    cdef const vec* h = slot(block, Slot.STEP)
    cdef uint64_t untried = 0
    cdef int v, lane
    for v in range(VECTORS):
        finite |= lane_bits(less(splat(0.0), slot(block, Slot.TIMELESS_STEPS)[v]), v)
        # An accepted step gets some slack, so that a lane creeping up to a NaN ends on the step that meets it.
        lanes &= ~(accepted & lane_bits(less(horner(t[v], splat(SHORTEST_STEP / 4), 1e-301), h[v]), v))
        if sweep.crews[1].stepper != NULL:
            untried |= lane_bits(is_finite(slot(block, Slot.PATIENCE)[v]), v)
    if not lanes:
        return 0
    rates_at_present(layout, sweep.crews[0].stepper, block)
    for lane in range(LANES):
        if not lanes >> lane & 1:
            continue
        if plan_creep(layout, block, lane):
            crew.creeping |= 1ULL << lane
            lanes ^= 1ULL << lane
        elif plan_timeless_step(layout, block, lane):
            lanes ^= 1ULL << lane
        elif untried >> lane & 1:
            restart_step(layout, block, lane)
    hand_over(sweep, crew, lanes & untried, True)
    end_lanes(sweep, crew, lanes & ~untried & finite, Status.STEP_UNDERFLOW)
    end_lanes(sweep, crew, lanes & ~untried & ~finite, Status.NOT_FINITE)
    return lanes


cdef uint64_t pass_breaks(Sweep* sweep, Crew* crew, uint64_t lanes) noexcept nogil:
    """Update lanes that have landed on a break or on the end of their span. Returns those that end by it."""
    cdef const Layout* layout = &sweep.task.layout
    cdef char* block = crew.block
    cdef mask[VECTORS] landed
    cdef Endings endings
    masks_of(lanes, landed)
    endings.lanes = 0
    pass_instant(&sweep.task, block, landed, crew.points, lanes, &endings)
    if layout.has_gaps:
        check_stop(layout, block, lanes, Status.OK, &endings)
    report_endings(&sweep.task, block, lanes, crew.points, &endings)
    return endings.lanes & lanes


cdef inline void take_step(Sweep* sweep, Crew* crew, uint64_t* found) noexcept nogil:
    """Try one step in every lane of a stepper. engine/native/loop.py does the same, operation for operation."""
    cdef const Layout* layout = &sweep.task.layout
    cdef char* block = crew.block
    cdef vec[VECTORS] squares, tried
    cdef mask[VECTORS] accepted, whole
    cdef const vec* h = slot(block, Slot.STEP)
    cdef uint64_t creeping = crew.creeping, closed = 0, moved = 0
    cdef int v
    if layout.has_updates:
        stop_at_breaks(block)
    found[<int>Finding.WITHOUT_PIVOTS] = crew.stepper.propose(layout, block, squares)
    if creeping:
        rates_at_present(layout, sweep.crews[0].stepper, block)
        for v in range(LANES):
            if creeping >> v & 1:
                creep(layout, block, v, squares)
    for v in range(VECTORS):
        accepted[v] = at_most(squares[v], splat(1.0))
        whole[v], tried[v] = accepted[v], h[v]
    if layout.has_gaps:
        closed = found[<int>Finding.CLOSED] = find_closed_gaps(layout, block, squares, accepted, whole) & crew.active
    track_peaks(layout, block, accepted)
    park(sweep, crew, closed)
    measure(&sweep.task, block, whole, crew.points, crew.active & ~closed)

    control(layout, block, crew.stepper.order, squares, accepted, found)
    if sweep.crews[1].stepper != NULL:
        found[<int>Finding.LEAVING] = review_stepper(layout, block, crew.stepper, tried, accepted)
    copy_rows(part(layout, Part.COMMITS), block, accepted)
    crew.stepper.accept(layout, block, accepted)
    if creeping:
        if layout.has_constraints:
            moved = refine_constraints(layout, block, creeping & crew.active & ~closed & row_bits(accepted))
        rates_at_present(layout, sweep.crews[0].stepper, block)  # the stepper's own last ones were from beyond the edge
        crew.creeping = 0
    if layout.has_updates or (moved and layout.has_gaps):  # algebraic unknowns that have moved need an update too
        found[<int>Finding.LANDED] = landed_lanes(layout, block, whole) | moved
    crew.spare_steps = max(crew.spare_steps + lane_count(crew.active) - (1 - IDLE_SHARE) * LANES, 0.0)


cdef inline void settle(Sweep* sweep, Crew* crew, const uint64_t* found) noexcept nogil:
    """Act on what the steps have found, and refill the lanes that have left."""
    cdef const Layout* layout = &sweep.task.layout
    cdef uint64_t going = crew.active & ~found[<int>Finding.CLOSED], underflowed = found[<int>Finding.UNDERFLOWED]
    cdef uint64_t without_pivots = found[<int>Finding.WITHOUT_PIVOTS], leaving = found[<int>Finding.LEAVING]
    if going & found[<int>Finding.LANDED]:
        going &= ~pass_breaks(sweep, crew, going & found[<int>Finding.LANDED])
    going &= ~end_lanes(sweep, crew, going & found[<int>Finding.ARRIVED], Status.OK)
    if layout.has_cutoffs:
        going &= ~end_lanes(sweep, crew, going & over_cutoffs(layout, crew.block), Status.NOT_COMPUTED)
    if going & (without_pivots | underflowed | found[<int>Finding.DUE] | leaving):
        going &= ~end_lanes(sweep, crew, going & without_pivots, Status.SINGULAR)
        going &= ~review_progress(sweep, crew, going & found[<int>Finding.DUE])
        going &= ~hand_over(sweep, crew, going & leaving & ~underflowed, False)
        if going & underflowed:
            going &= ~give_up(
                sweep, crew, going & underflowed, found[<int>Finding.DEFINED], found[<int>Finding.ACCEPTED]
            )
    if going != crew.active or (going != ALL_LANES and sweep.next_point < sweep.task.count):
        refill(sweep, crew, crew.active & ~going)


cdef bint advance_for(char* memory, Py_ssize_t rounds, Headway* headway) noexcept nogil:
    """The stepper with more busy lanes has the turn. Returns whether any points are left."""
    cdef Sweep* sweep = <Sweep*>memory
    cdef uint64_t[<int>Finding.FINDING_COUNT] found
    cdef Crew* crew
    cdef uint64_t others
    memset(headway, 0, sizeof(Headway))
    while rounds > 0:
        others = sweep.crews[1 - sweep.turn].active
        if others and lane_count(others) > lane_count(sweep.crews[sweep.turn].active):
            sweep.turn = 1 - sweep.turn
        crew, headway.begun = &sweep.crews[sweep.turn], sweep.next_point
        if crew.active:
            memset(found, 0, sizeof(found))
            if crew.native.steps != NULL and not crew.creeping:
                rounds -= take_native_steps(sweep, crew, found)
            else:
                take_step(sweep, crew, found)
                rounds -= 1
                headway.rounds[sweep.turn] += 1
            settle(sweep, crew, found)
        elif sweep.parked_count:
            finish_parked(sweep)
            refill(sweep, crew, 0)
        else:
            return False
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
    sweep.crews[0].stepper = &EXPLICIT[layout.tableau] if layout.tableau >= 0 else &RODAS
    sweep.crews[1].stepper = &RODAS if layout.tableau >= 0 and layout.has_implicit else NULL
    set_step_limits(&sweep.task.layout, sweep.crews[0].stepper)
    memory += sizeof(Sweep)
    sweep.staging, sweep.parked = new_block(layout, memory), new_block(layout, memory + size)
    memory += 2 * size
    for crew in sweep.crews[:2]:
        crew.block, crew.queue = new_block(layout, memory), <double*>(memory + size)
        memory += size + queue_bytes(layout)
        refill(sweep, crew, ALL_LANES if crew.stepper != NULL else 0)
