# A lane in whose step a gap has closed is copied to the parked block, where gaps are located a row at a time.
# It ends there if the gap was its stop condition. After a switch, it goes back to its stepper's queue.

cdef enum:
    MOST_QUICK_CHANGES = 4

cdef double QUICK = 1e-9  # relative to the time elapsed: a switch that changes and changes back within this chatters
cdef double BRIEF = 1e-4  # of the span: so does one that takes less than this, if it moves by rounding alone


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


cdef double note_changes(const Layout* layout, char* block, int lane, Endings* endings) noexcept nogil:
    """Enter the time in the histories of the switches whose gaps are closed. Returns their shortest last cycle."""
    cdef Table table = part(layout, Part.GAPS)
    cdef const Gap* gap
    cdef double t = cell(block, Slot.ELAPSED, lane)[0], shortest = t, cycle
    cdef double span = given_cell(layout, block, Given.SPAN, lane), quick
    cdef double* history
    cdef double* quick_changes
    for gap in (<const Gap*>table.entries)[:table.count]:
        if gap.history < 0 or lanes_of(block, gap.values)[lane] > 0:
            continue
        history = lanes_of(block, gap.history) + lane
        cycle = t - history[<int>History.CHANGE_BEFORE * LANES]
        history[<int>History.CHANGE_BEFORE * LANES] = history[<int>History.LAST_CHANGE * LANES]
        history[<int>History.LAST_CHANGE * LANES] = t
        quick = QUICK * t + 1e-18 * span + min(history[<int>History.RESOLUTION * LANES], BRIEF * span)
        quick_changes = history + <int>History.QUICK_CHANGES * LANES
        quick_changes[0] = quick_changes[0] + 1 if cycle < quick else 0
        if quick_changes[0] >= MOST_QUICK_CHANGES:
            note_ending(endings, lane, Status.CHATTERING, gap.number)
        shortest = min(shortest, cycle)
    return shortest


cdef void change_switches(Sweep* sweep, uint64_t lanes, Endings* endings) noexcept nogil:
    """Take parked lanes across their switches, and queue those that go on."""
    cdef const Layout* layout = &sweep.task.layout
    cdef char* block = sweep.parked
    cdef mask[VECTORS] chosen
    cdef double[LANES] cycles
    cdef double t, span
    cdef int lane
    memset(cycles, 0, sizeof(cycles))
    masks_of(ALL_LANES, chosen)
    copy_rows(part(layout, Part.COMMITS), block, chosen)
    check_stop(layout, block, lanes, Status.OK, endings)
    for lane in range(sweep.parked_count):
        cycles[lane] = note_changes(layout, block, lane, endings)
    if layout.gaps_use_constraints:  # or solving for them after an event could undo the crossing
        refine_constraints(layout, block, lanes & ~endings.lanes)
        check_stop(layout, block, lanes, Status.OK, endings)
    masks_of(lanes & ~endings.lanes, chosen)
    pass_instant(&sweep.task, block, chosen, sweep.parked_points, lanes, endings)
    check_stop(layout, block, lanes, Status.OK, endings)
    for lane in range(sweep.parked_count):
        if cell(block, Slot.STEPS, lane)[0] >= given_cell(layout, block, Given.BUDGET, lane):
            note_ending(endings, lane, Status.STEP_BUDGET, 0)
        if endings.lanes >> lane & 1:
            continue
        # The gap that has just closed is near zero. A short first step sees which way it goes from there.
        t, span = cell(block, Slot.ELAPSED, lane)[0], given_cell(layout, block, Given.SPAN, lane)
        cell(block, Slot.STEP, lane)[0] = max(min(max(1e-6 * cycles[lane], 2e-14 * t, 1e-22 * span), span - t), 0.0)
        cell(block, Slot.TIMELESS_STEPS, lane)[0] = 0
        cell(block, Slot.GROWTH, lane)[0], cell(block, Slot.TREND, lane)[0] = MOST_GROWTH, libm.INFINITY
        enqueue(layout, &sweep.crews[sweep.parked_from[lane]], block, lane, sweep.parked_points[lane])


cdef void finish_parked(Sweep* sweep) noexcept nogil:
    cdef const Layout* layout = &sweep.task.layout
    cdef char* block = sweep.parked
    cdef uint64_t lanes = ALL_LANES >> (LANES - sweep.parked_count)
    cdef mask[VECTORS] everything
    cdef Endings endings
    cdef int v, lane
    for lane in range(sweep.parked_count, LANES):
        copy_lanes(part(layout, Part.PARKED), block, 0, block, lane, 1)
    endings.lanes = 0
    note_endings(&endings, lanes & cut_at_closed_gaps(layout, block), Status.NOT_FINITE, NULL)
    for v in range(VECTORS):
        everything[v] = every_lane()
    measure(&sweep.task, block, everything, sweep.parked_points, lanes)
    for v in range(VECTORS):
        slot(block, Slot.ELAPSED)[v] += slot(block, Slot.STEP)[v]
        slot(block, Slot.STEPS)[v] += 1.0
    if layout.has_guards:
        change_switches(sweep, lanes, &endings)
    else:
        note_endings(&endings, lanes, Status.OK, NULL)
    report_endings(&sweep.task, block, lanes, sweep.parked_points, &endings)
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
            sweep.parked_from[sweep.parked_count + i] = sweep.turn
        sweep.parked_count += count
        if sweep.parked_count == LANES:
            finish_parked(sweep)
