# Chooses a lane's first step, which no error estimate has prepared.

cdef double BRIEF_LOOK = 1e-9  # of the usual first step: the length of one that is to find a gap closed


cdef void choose_first_step(const Layout* layout, char* block) noexcept nogil:
    """About rtol^(1/order) of the shortest time in which a state would change by its own size.

    That is the rule of Shampine and Reichelt, SIAM J. Sci. Comput. 18 (1997). A norm over all states would
    allow longer steps, which leap over a brief transient in a small state unnoticed. A state that is a polynomial
    in time needs no such care, unless a gap starts at zero: no check of a step can tell which way that went first.
    """
    cdef Table states = part(layout, Part.STATES)
    cdef const StateRows* state
    cdef double per_rtol = 1 / layout.rtol
    cdef mask[VECTORS] on_threshold
    cdef vec size, speed, faster, longest
    cdef int v
    for v in range(VECTORS):
        speed, on_threshold[v] = splat(1e-300), less(least_gap(layout, block, 0, v), splat(AT_ZERO))
        for state in (<const StateRows*>states.entries)[:states.count]:
            if state.limits_first_step or bits(on_threshold[v]):
                size = vmax(vabs(row(block, state.value)[v]), row(block, state.atol)[v] * per_rtol)
                faster = vmax(vabs(row(block, state.rate)[v]) * rough_inverse(size), speed)
                speed = faster if state.limits_first_step else select(on_threshold[v], faster, speed)
        longest = vmin(given(layout, block, Given.MAX_STEP)[v], given(layout, block, Given.SPAN)[v])
        if layout.rates_use_time or layout.gaps_use_time:  # a state at rest says nothing of what drives it
            longest = vmin(longest, 1e-3 * given(layout, block, Given.SPAN)[v])
        longest = vmin(vmax(layout.first_step * rough_inverse(speed), 1e-100 * longest), longest)
        slot(block, Slot.STEP)[v] = clipped(longest, splat(0.0), given(layout, block, Given.SPAN)[v])
        slot(block, Slot.GROWTH)[v] = splat(MOST_GROWTH)
        slot(block, Slot.TREND)[v] = splat(libm.INFINITY)
        slot(block, Slot.PATIENCE)[v] = splat(LEAST_PATIENCE)
        slot(block, Slot.NEXT_REVIEW)[v] = vmin(
            given(layout, block, Given.BUDGET)[v], splat(1.0 if layout.shuns_explicit else FIRST_REVIEW)
        )
    if row_bits(on_threshold):
        shorten_where_gaps_close(layout, block, on_threshold)


cdef void shorten_where_gaps_close(const Layout* layout, char* block, const mask* on_threshold) noexcept nogil:
    """A gap that heads below zero may be back before the step's first node. An Euler step tells where it heads.

    The other lanes keep their steps, because in a very short one rounding could close a gap that is opening.
    """
    cdef Table states = part(layout, Part.STATES)
    cdef const StateRows* state
    cdef vec* step = slot(block, Slot.STEP)
    cdef mask closes
    cdef int v
    for state in (<const StateRows*>states.entries)[:states.count]:
        memcpy(row(block, state.curve.end), row(block, state.value), ROW_BYTES)
        for v in range(VECTORS if state.has_rate else 0):
            row(block, state.value)[v] = fma(step[v], row(block, state.rate)[v], row(block, state.value)[v])
    memcpy(slot(block, Slot.STAGE_TIME), step, ROW_BYTES)
    run_tape(part(layout, Part.START_GAPS), block)
    for v in range(VECTORS):
        closes = both(on_threshold[v], at_most(least_gap(layout, block, 0, v), splat(0.0)))
        step[v] = select(closes, BRIEF_LOOK * step[v], step[v])
    for state in (<const StateRows*>states.entries)[:states.count]:
        memcpy(row(block, state.value), row(block, state.curve.end), ROW_BYTES)
    memcpy(slot(block, Slot.STAGE_TIME), slot(block, Slot.ELAPSED), ROW_BYTES)
    run_tape(part(layout, Part.START_GAPS), block)
