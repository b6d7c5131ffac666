# Gets a lane past the places at which its steps underflow.
#
# One is the edge of where its rates are defined or smooth. A stop, a switch or the end of the span may lie on that
# edge, and a state may reach zero there in finite time. One very short Euler step, which needs no rate from beyond
# the edge, is enough for all of these.
#
# The other is a spike: the solution runs away, but a stop or an event awaits it. The steps then go on, although
# they are too short to change the time.

cdef double CREEP = 1e-12  # the length of that Euler step, relative to the time elapsed
cdef double MOST_TOLERANCES = 10  # by which it may change a state
cdef double MOST_TIMELESS_STEPS = 50000  # enough for an exponential to overflow


cdef void rates_at_present(const Layout* layout, const Stepper* first, char* block) noexcept nogil:
    memcpy(slot(block, Slot.STAGE_TIME), slot(block, Slot.ELAPSED), ROW_BYTES)
    first.prepare(layout, block)


cdef inline double crept(char* block, const StateRows* state, int lane, double h) noexcept nogil:
    """A state halts at zero, since its rate may vanish there. If it does not, the next step goes on."""
    cdef double value = lanes_of(block, state.value)[lane]
    cdef double moved = value + h * lanes_of(block, state.rate)[lane] if state.has_rate else value
    return 0.0 if moved < 0 < value or value < 0 < moved else moved


cdef inline double creep_length(const Layout* layout, char* block, int lane) noexcept nogil:
    cdef double t = cell(block, Slot.ELAPSED, lane)[0]
    cdef double h = min(CREEP * t, given_cell(layout, block, Given.SPAN, lane) - t)
    return min(h, cell(block, Slot.NEXT_BREAK, lane)[0] - t) if layout.has_updates else h


cdef inline double creep_tolerance(const Layout* layout, char* block, const StateRows* state, int lane) noexcept nogil:
    cdef double size = libm.fabs(lanes_of(block, state.value)[lane])
    return MOST_TOLERANCES * (lanes_of(block, state.atol)[lane] + max(layout.rtol, 1e-9) * size)


cdef bint plan_creep(const Layout* layout, char* block, int lane) noexcept nogil:
    """Whether the lane may creep, in which case its step is set. It may not where it has just done so in vain."""
    cdef Table states = part(layout, Part.STATES)
    cdef const StateRows* state
    cdef double t = cell(block, Slot.ELAPSED, lane)[0], h = creep_length(layout, block, lane), value, moved
    cdef bint helps = t - cell(block, Slot.LAST_CREEP, lane)[0] > 1e3 * CREEP * t, halts = False
    for state in (<const StateRows*>states.entries)[:states.count]:
        value, moved = lanes_of(block, state.value)[lane], crept(block, state, lane, h)
        if moved == 0 and value != 0:
            halts = True
        elif not libm.fabs(moved - value) <= creep_tolerance(layout, block, state, lane):
            return False
    if helps or halts:
        cell(block, Slot.STEP, lane)[0] = h
    if helps and not halts:
        cell(block, Slot.LAST_CREEP, lane)[0] = t
    return helps or halts


cdef bint plan_timeless_step(const Layout* layout, char* block, int lane) noexcept nogil:
    """Whether the lane may take its step, short as that is. It may if a state moves in it, and a gap may close."""
    cdef Table states = part(layout, Part.STATES)
    cdef const StateRows* state
    cdef double h = cell(block, Slot.STEP, lane)[0], change
    cdef double* count = cell(block, Slot.TIMELESS_STEPS, lane)
    cdef bint moves = False
    if not layout.has_gaps or count[0] >= MOST_TIMELESS_STEPS or not h > 1e-300:
        return False
    for state in (<const StateRows*>states.entries)[:states.count]:
        change = libm.fabs(h * lanes_of(block, state.rate)[lane]) if state.has_rate else 0
        moves |= creep_tolerance(layout, block, state, lane) < 1e3 * change < libm.INFINITY
    count[0] += moves
    return moves


cdef void creep(const Layout* layout, char* block, int lane, vec* squares) noexcept nogil:
    """Put the Euler step, with straight curves, in place of what the stepper has proposed for this lane."""
    cdef Table states = part(layout, Part.STATES)
    cdef const StateRows* state
    cdef double start, rise
    cdef double* rows
    cdef int node
    (<double*>squares)[lane] = 0
    for state in (<const StateRows*>states.entries)[:states.count]:
        start = lanes_of(block, state.value)[lane]
        lanes_of(block, state.curve.end)[lane] = crept(block, state, lane, cell(block, Slot.STEP, lane)[0])
        rise = lanes_of(block, state.curve.end)[lane] - start
        if state.curve.shape >= 0:
            rows = lanes_of(block, state.curve.shape) + lane
            rows[0], rows[<int>LANES], rows[2 * LANES] = rise, rise, 0
        for node in range(LAST_NODE - 1 if state.curve.nodes >= 0 else 0):
            lanes_of(block, state.curve.nodes)[node * LANES + lane] = start + 0.25 * (node + 1) * rise
