# Chooses each lane's steps, and says when a lane cannot go on.

cdef extern from *:
    """
    #define GOS_SAFETY 0.9
    #define GOS_MOST_GROWTH 10.0
    #define GOS_MOST_SHRINKAGE 0.2
    #define GOS_FIRST_STEP 2.0
    #define GOS_SHORTEST_STEP 1e-15
    #define GOS_STIFF_STEPS 30
    """
    const double SAFETY "GOS_SAFETY"
    const double MOST_GROWTH "GOS_MOST_GROWTH"
    const double MOST_SHRINKAGE "GOS_MOST_SHRINKAGE"
    const double FIRST_STEP "GOS_FIRST_STEP"
    const double SHORTEST_STEP "GOS_SHORTEST_STEP"  # relative to the time elapsed
    const double STIFF_STEPS "GOS_STIFF_STEPS"  # net count of steps that stability limits


cdef inline vec clipped(vec h, vec t, vec span) noexcept nogil:
    """The rest of the span if this step reaches its end, or would leave only a sliver."""
    return select(less(h * (1 + 1e-9), span - t), h, span - t)


cdef void stop_at_breaks(const Layout* layout, char* block) noexcept nogil:
    cdef const vec* t = slot(layout, block, Slot.ELAPSED)
    cdef vec* h = slot(layout, block, Slot.STEP)
    cdef Table breaks = part(layout, Part.BREAKS)
    cdef const OneRow* entry
    cdef vec ahead
    cdef int v
    for entry in (<const OneRow*>breaks.entries)[:breaks.count]:
        for v in range(VECTORS):
            ahead = row(block, entry.row)[v] - t[v]
            h[v] = select(less(4 * SHORTEST_STEP * t[v], ahead), vmin(ahead, h[v]), h[v])


cdef void choose_first_step(const Layout* layout, char* block, double rtol) noexcept nogil:
    """About rtol^(1/5) of the shortest time in which a state would change by its own size.

    That is the rule of Shampine and Reichelt, SIAM J. Sci. Comput. 18 (1997). A norm over all states would
    allow longer steps, which leap over a brief transient in a small state unnoticed.
    """
    cdef Table states = part(layout, Part.STATES)
    cdef const StateRows* state
    cdef double fraction = FIRST_STEP * libm.pow(rtol, 0.2)
    cdef vec size, speed, longest
    cdef int v
    for v in range(VECTORS):
        speed = splat(1e-300)
        for state in (<const StateRows*>states.entries)[:states.count]:
            size = vmax(vabs(row(block, state.value)[v]), row(block, state.atol)[v] * (1 / rtol))
            speed = vmax(vabs(row(block, state.rate)[v]) * rough_inverse(size), speed)
        longest = slot(layout, block, Slot.MAX_STEP)[v]
        if layout.rates_use_time or layout.stops_use_time:  # a state at rest says nothing of what drives it
            longest = vmin(longest, 1e-3 * slot(layout, block, Slot.SPAN)[v])
        longest = vmin(vmax(fraction * rough_inverse(speed), 1e-100 * longest), longest)
        slot(layout, block, Slot.STEP)[v] = clipped(longest, splat(0.0), slot(layout, block, Slot.SPAN)[v])
        slot(layout, block, Slot.GROWTH)[v] = splat(MOST_GROWTH)
        slot(layout, block, Slot.TREND)[v] = splat(libm.INFINITY)
    if layout.has_breaks:
        stop_at_breaks(layout, block)


cdef struct Verdict:
    # One bit for each lane.
    uint64_t arrived
    uint64_t underflowed
    uint64_t too_slow  # at this pace it will run out of steps, or of patience


cdef inline Verdict control(
    const Layout* layout, char* block, const vec* squares, const mask* accepted, double patience
) noexcept nogil:
    """Advance the time of accepted lanes, and choose every lane's next step.

    Where the ideal step is shrinking, the next one anticipates that (Gustafsson, ACM TOMS 20, 1994).
    On the way into a singularity this avoids the rejection of every second step.
    """
    cdef vec* elapsed = slot(layout, block, Slot.ELAPSED)
    cdef vec* step = slot(layout, block, Slot.STEP)
    cdef vec* steps = slot(layout, block, Slot.STEPS)
    cdef vec* growth = slot(layout, block, Slot.GROWTH)
    cdef vec* trend = slot(layout, block, Slot.TREND)
    cdef const vec* span = slot(layout, block, Slot.SPAN)
    cdef const vec* longest = slot(layout, block, Slot.MAX_STEP)
    cdef const vec* budget = slot(layout, block, Slot.BUDGET)
    cdef Verdict verdict = Verdict(0, 0, 0)
    cdef vec t, h, ideal, factor, count
    cdef mask ok
    cdef int v
    for v in range(VECTORS):
        t, h, ok = elapsed[v], step[v], accepted[v]
        verdict.arrived |= lane_bits(both(ok, at_most(span[v] - t, h)), v)
        t = select(ok, t + h, t)
        factor = vmin(SAFETY * rough_power(squares[v], -0.1), growth[v])
        ideal = h * factor
        factor *= select(ok, vmax(vmin(ideal * trend[v], splat(1.0)), splat(0.5)), splat(1.0))
        trend[v] = select(ok, rough_inverse(ideal), trend[v])
        growth[v] = select(ok, splat(MOST_GROWTH), splat(1.0))
        h = vmin(h * vmax(factor, splat(MOST_SHRINKAGE)), longest[v])
        count = steps[v] + 1.0
        verdict.underflowed |= lane_bits(less(h, horner(t, splat(SHORTEST_STEP), 1e-300)), v)
        verdict.too_slow |= lane_bits(less(h * vmin(budget[v] - count, splat(patience)), span[v] - t), v)
        elapsed[v], step[v], steps[v] = t, clipped(h, t, span[v]), count
    if layout.has_breaks:
        stop_at_breaks(layout, block)
    return verdict


cdef uint64_t count_stiff_steps(const Layout* layout, char* block, uint64_t lanes, uint64_t at_edge) noexcept nogil:
    """The lanes that have kept stepping at the edge of stability."""
    cdef uint64_t stiff = 0
    cdef double* count
    cdef int lane
    while lanes:
        lane = first_lane(lanes)
        lanes &= lanes - 1
        count = cell(layout, block, Slot.STIFFNESS, lane)
        count[0] = count[0] + 1 if at_edge >> lane & 1 else max(count[0] - 1, 0)
        stiff |= <uint64_t>(count[0] >= STIFF_STEPS) << lane
    return stiff
