# Gets a lane over the edge of where its rates are defined or smooth, once its steps have underflowed there.
#
# A stop, a switch or the end of the span may lie on that edge, and a state may reach zero there in finite time.
# One very short Euler step, which needs no rate from beyond the edge, is enough for all of these.

cdef double CREEP = 1e-12  # the length of that step, relative to the time elapsed
cdef double MOST_TOLERANCES = 10  # by which it may change a state


cdef void rates_at_present(const Layout* layout, const Stepper* first, char* block) noexcept nogil:
    memcpy(slot(block, Slot.STAGE_TIME), slot(block, Slot.ELAPSED), ROW_BYTES)
    first.prepare(layout, block)


cdef inline double crept(char* block, const StateRows* state, int lane, double h) noexcept nogil:
    """A state whose rate vanishes with it stays at zero once it gets there."""
    cdef double value = lanes_of(block, state.value)[lane]
    cdef double moved = value + h * lanes_of(block, state.rate)[lane] if state.has_rate else value
    return 0.0 if state.is_proportional and (moved < 0 < value or value < 0 < moved) else moved


cdef bint plan_creep(const Layout* layout, char* block, int lane) noexcept nogil:
    """Whether the lane may creep, in which case its step is set. It may not where it has just done so in vain."""
    cdef Table states = part(layout, Part.STATES)
    cdef const StateRows* state
    cdef double t = cell(block, Slot.ELAPSED, lane)[0], value, moved
    cdef double h = min(CREEP * t, given_cell(layout, block, Given.SPAN, lane) - t)
    cdef bint helps = t - cell(block, Slot.LAST_CREEP, lane)[0] > 1e3 * CREEP * t
    if layout.has_updates:
        h = min(h, cell(block, Slot.NEXT_BREAK, lane)[0] - t)
    for state in (<const StateRows*>states.entries)[:states.count]:
        value, moved = lanes_of(block, state.value)[lane], crept(block, state, lane, h)
        if moved == 0 and value != 0 and state.is_proportional:
            helps = True
        elif not (
            libm.fabs(moved - value)
            <= MOST_TOLERANCES * (lanes_of(block, state.atol)[lane] + max(layout.rtol, 1e-9) * libm.fabs(value))
        ):
            return False
    if helps:
        cell(block, Slot.STEP, lane)[0], cell(block, Slot.LAST_CREEP, lane)[0] = h, t
    return helps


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
