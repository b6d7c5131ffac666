# What happens at an instant: switches change, events fire, and the algebraic unknowns follow.
# compiler/switches.py and compiler/events.py write the tape that does it.

cdef enum:
    MOST_PASSES = 2000  # at one instant; more are events that set each other off for ever


cdef struct Endings:
    # The lanes that end at an instant, each with its reason.
    uint64_t lanes
    unsigned char[LANES] reasons
    int[LANES] culprits


cdef inline void note_ending(Endings* endings, int lane, Status reason, int culprit) noexcept nogil:
    """The first reason that is given for a lane counts."""
    if not endings.lanes >> lane & 1:
        endings.lanes |= 1ULL << lane
        endings.reasons[lane], endings.culprits[lane] = reason, culprit


cdef void note_endings(Endings* endings, uint64_t lanes, Status reason, const vec* numbers) noexcept nogil:
    """`numbers` has each lane's culprit, counted from 1, or is NULL."""
    cdef int lane
    while lanes:
        lane = first_lane(lanes)
        lanes &= lanes - 1
        note_ending(endings, lane, reason, <int>(<const double*>numbers)[lane] - 1 if numbers != NULL else 0)


cdef void make_consistent(const Layout* layout, char* block, const mask* lanes, Endings* endings) noexcept nogil:
    cdef mask[VECTORS] unsolved
    cdef int lane
    memcpy(unsolved, lanes, sizeof(unsolved))
    note_endings(endings, solve_constraints(layout, block, unsolved), Status.SINGULAR, NULL)
    cdef uint64_t failed = row_bits(unsolved)
    while failed:
        lane = first_lane(failed)
        failed &= failed - 1
        note_ending(endings, lane, Status.NO_SOLUTION, worst_constraint(layout, block, lane))


cdef inline uint64_t undefined_states(const Layout* layout, char* block) noexcept nogil:
    """The lanes with a state that is NaN. No step would notice that of a state which only events change."""
    cdef Table states = part(layout, Part.STATES)
    cdef const StateRows* state
    cdef const vec* value
    cdef uint64_t lanes = 0
    cdef int v
    for state in (<const StateRows*>states.entries)[:states.count]:
        value = row(block, state.value)
        for v in range(VECTORS):
            lanes |= lane_bits(negated(equal(value[v], value[v])), v)
    return lanes


cdef void set_switches(const Layout* layout, char* block, const mask* lanes) noexcept nogil:
    """For the present states, so that the algebraic equations are solved on the right branches."""
    run_tape(stage_part(layout, Part.UPDATE, 1), block)
    copy_rows(stage_part(layout, Part.UPDATE_COMMITS, 1), block, lanes)


cdef void update(const Layout* layout, char* block, const mask* lanes, double side, Endings* endings) noexcept nogil:
    """Repeat the tape until nothing more happens. Each pass carries out one event of each model."""
    cdef mask[VECTORS] again
    cdef uint64_t overflowed
    cdef int v
    for v in range(VECTORS):
        again[v], slot(block, Slot.SIDE)[v] = lanes[v], splat(side)
    for _ in range(MOST_PASSES):
        run_tape(part(layout, Part.UPDATE), block)
        copy_rows(part(layout, Part.UPDATE_COMMITS), block, again)
        overflowed = 0
        for v in range(VECTORS):
            overflowed |= lane_bits(both(again[v], less(splat(0.0), slot(block, Slot.OVERFLOWED)[v])), v)
            again[v] = both(again[v], less(splat(0.0), slot(block, Slot.UNSETTLED)[v]))
        note_endings(endings, overflowed, Status.EVENT_OVERFLOW, slot(block, Slot.OVERFLOWED))
        if not row_bits(again) & ~endings.lanes:
            return
        if layout.has_constraints:
            set_switches(layout, block, again)
            make_consistent(layout, block, again, endings)
    note_endings(endings, row_bits(again), Status.CHATTERING, slot(block, Slot.UNSETTLED))


cdef void pass_instant(
    const Task* task, char* block, const mask* lanes, const Py_ssize_t* points, uint64_t real, Endings* endings
) noexcept nogil:
    """Take lanes through their present instant. The samples of the `real` ones come after the events at it."""
    cdef const Layout* layout = &task.layout
    cdef int lane
    memcpy(slot(block, Slot.STAGE_TIME), slot(block, Slot.ELAPSED), ROW_BYTES)
    if layout.has_updates:
        update(layout, block, lanes, 0.0, endings)
        note_endings(endings, row_bits(lanes) & undefined_states(layout, block), Status.NOT_FINITE, NULL)
    real &= row_bits(lanes) & ~endings.lanes if task.sampling != NULL else 0
    while real:
        lane = first_lane(real)
        real &= real - 1
        sample_instant(layout, block, lane, points[lane], task.sampling)
    if layout.has_sides:
        update(layout, block, lanes, 1.0, endings)


cdef void check_stop(const Layout* layout, char* block, uint64_t lanes, Status reason, Endings* endings) noexcept nogil:
    """Compute the gaps at the present time, and end the lanes whose stop condition holds."""
    cdef Table table = part(layout, Part.GAPS)
    cdef const Gap* stop = <const Gap*>table.entries
    cdef uint64_t undefined = 0, met = 0
    cdef vec gap
    cdef int v
    memcpy(slot(block, Slot.STAGE_TIME), slot(block, Slot.ELAPSED), ROW_BYTES)
    run_tape(part(layout, Part.START_GAPS), block)
    if not table.count or stop.history >= 0:  # a stop's gap comes first
        return
    for v in range(VECTORS):
        gap = row(block, stop.values)[v]
        undefined |= lane_bits(negated(equal(gap, gap)), v)
        met |= lane_bits(negated(is_open(gap)), v)
    note_endings(endings, lanes & undefined, Status.NOT_FINITE, NULL)
    note_endings(endings, lanes & met, reason, NULL)
