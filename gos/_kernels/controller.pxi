# Chooses each lane's steps and its stepper, and says when a lane cannot go on.

cdef extern from *:
    """
    #define GOS_FIRST_STEP 2.0
    #define GOS_MOST_PATIENCE 256.0
    #define GOS_FIRST_REVIEW 256.0
    #define GOS_CRAWL 200.0
    """
    const double FIRST_STEP "GOS_FIRST_STEP"
    const double MOST_PATIENCE "GOS_MOST_PATIENCE"
    const double FIRST_REVIEW "GOS_FIRST_REVIEW"  # in steps
    const double CRAWL "GOS_CRAWL"  # a lane crawls if, at its pace, it needs this many times the steps so far


cdef inline vec clipped(vec h, vec t, vec span) noexcept nogil:
    """The rest of the span if this step reaches its end, or would leave only a sliver."""
    return select(less(h * (1 + 1e-9), span - t), h, span - t)


cdef inline void stop_at_breaks(char* block) noexcept nogil:
    cdef const vec* t = slot(block, Slot.ELAPSED)
    cdef const vec* due = slot(block, Slot.NEXT_BREAK)
    cdef vec* h = slot(block, Slot.STEP)
    cdef int v
    for v in range(VECTORS):
        h[v] = vmin(due[v] - t[v], h[v])


cdef void set_step_limits(Layout* layout, const Stepper* first) noexcept nogil:
    """A stiff step is a few times what accuracy would allow on the fastest mode, but is still stable."""
    layout.first_step = FIRST_STEP * libm.pow(layout.rtol, 1 / first.order)
    layout.last_stage, layout.stable_step = first.last_stage, first.stable_step
    layout.stiff_step = min(first.stiff_step * libm.pow(layout.rtol, 0.2), 2.5)


cdef inline void control(
    const Layout* layout, char* block, double order, const vec* squares, const mask* accepted, uint64_t* found
) noexcept nogil:
    """Advance the time of accepted lanes, and choose every lane's next step.

    Where the ideal step is shrinking, the next one anticipates that (Gustafsson, ACM TOMS 20, 1994).
    On the way into a singularity this avoids the rejection of every second step.
    """
    cdef vec* elapsed = slot(block, Slot.ELAPSED)
    cdef vec* step = slot(block, Slot.STEP)
    cdef vec* steps = slot(block, Slot.STEPS)
    cdef vec* growth = slot(block, Slot.GROWTH)
    cdef vec* trend = slot(block, Slot.TREND)
    cdef const vec* span = given(layout, block, Given.SPAN)
    cdef const vec* longest = given(layout, block, Given.MAX_STEP)
    cdef const vec* review = slot(block, Slot.NEXT_REVIEW)
    cdef uint64_t arrived = 0
    cdef double exponent = -0.5 / order
    cdef vec t, h, ideal, factor, count
    cdef mask ok, underflowed, due
    cdef int v
    for v in range(VECTORS):
        t, h, ok = elapsed[v], step[v], accepted[v]
        arrived |= lane_bits(both(ok, at_most(span[v] - t, h)), v)
        t = select(ok, t + h, t)
        factor = vmin(SAFETY * rough_power(squares[v], exponent), growth[v])
        ideal = h * factor
        factor *= select(ok, vmax(vmin(ideal * trend[v], splat(1.0)), splat(0.5)), splat(1.0))
        trend[v] = select(ok, rough_inverse(ideal), trend[v])
        growth[v] = select(ok, splat(MOST_GROWTH), splat(1.0))
        h = vmin(h * vmax(factor, splat(MOST_SHRINKAGE)), longest[v])
        count = steps[v] + 1.0
        underflowed, due = less(h, horner(t, splat(SHORTEST_STEP), 1e-300)), at_most(review[v], count)
        if bits(either(underflowed, due)):
            found[<int>Finding.UNDERFLOWED] |= lane_bits(underflowed, v)
            found[<int>Finding.DUE] |= lane_bits(due, v)
            found[<int>Finding.ACCEPTED] |= lane_bits(ok, v)
            found[<int>Finding.DEFINED] |= lane_bits(is_finite(squares[v]), v)
        elapsed[v], step[v], steps[v] = t, clipped(h, t, span[v]), count
    found[<int>Finding.ARRIVED] = arrived


cdef inline uint64_t landed_lanes(const Layout* layout, char* block, const mask* stepped) noexcept nogil:
    """Those whose step has brought them to a break, or to the end of their span."""
    cdef uint64_t landed = 0
    cdef vec t, due
    cdef int v
    for v in range(VECTORS):
        t, due = slot(block, Slot.ELAPSED)[v], slot(block, Slot.NEXT_BREAK)[v]
        due = vmin(due, given(layout, block, Given.SPAN)[v])
        landed |= lane_bits(both(stepped[v], at_most(due, t + slack_at(layout, block, v, t))), v)
    return landed


cdef inline uint64_t review_stepper(
    const Layout* layout, char* block, const Stepper* stepper, const vec* tried, const mask* accepted
) noexcept nogil:
    """The lanes that have lost patience with their stepper. Each goes by its own steps alone.

    A step counts only if the next is 0.95 to 1.4 times as long, since one that shrinks or grows quickly is not
    held back by stiffness. Patience doubles with each change of stepper and wears off while the stepper suits,
    so that a lane on the border does not flit.
    """
    cdef const vec* h = slot(block, Slot.STEP)
    cdef vec* misfits = slot(block, Slot.MISFITS)
    cdef vec* patience = slot(block, Slot.PATIENCE)
    cdef double fewest = stepper.fewest_steps_left * layout.cost_ratio
    cdef uint64_t leaving = 0
    cdef mask asked, outpaced, suited
    cdef const vec* span = given(layout, block, Given.SPAN)
    cdef int v
    for v in range(VECTORS):
        asked = both(accepted[v], less(add_scaled(slot(block, Slot.ELAPSED)[v], fewest, h[v]), span[v]))
        if not bits(asked):
            continue
        asked = both(asked, less(vabs(add_scaled(h[v], -1.175, tried[v])), 0.225 * tried[v]))
        if not bits(asked):
            continue
        outpaced = both(asked, stepper.is_outpaced(layout, block, v, tried[v]))
        suited = unless(asked, outpaced)
        misfits[v] = select(suited, vmax(misfits[v] - 1.0, splat(0.0)), select(outpaced, misfits[v] + 1.0, misfits[v]))
        patience[v] = select(suited, vmax(patience[v] - 0.125, splat(LEAST_PATIENCE)), patience[v])
        leaving |= lane_bits(both(outpaced, at_most(patience[v], misfits[v])), v)
    return leaving


cdef bint review_pace(const Layout* layout, char* block, int lane) noexcept nogil:
    """Whether a lane has crawled since its last review. Sets the next review.

    The tests of stiffness assume smooth rates and even steps. This one assumes nothing.
    """
    cdef double t = cell(block, Slot.ELAPSED, lane)[0], steps = cell(block, Slot.STEPS, lane)[0]
    cdef double progress = t - cell(block, Slot.LAST_REVIEW, lane)[0]
    cell(block, Slot.LAST_REVIEW, lane)[0] = t
    cell(block, Slot.NEXT_REVIEW, lane)[0] = min(2 * steps, given_cell(layout, block, Given.BUDGET, lane))
    return given_cell(layout, block, Given.SPAN, lane) - t > CRAWL * progress


cdef void note_change_of_stepper(char* block, int lane, bint for_good) noexcept nogil:
    cdef double* patience = cell(block, Slot.PATIENCE, lane)
    cell(block, Slot.MISFITS, lane)[0] = 0
    cell(block, Slot.FORMER_STEP, lane)[0] = cell(block, Slot.STEP, lane)[0]
    cell(block, Slot.TREND, lane)[0] = libm.INFINITY
    patience[0] = libm.INFINITY if for_good else min(2 * patience[0], MOST_PATIENCE)


cdef void restart_step(const Layout* layout, char* block, int lane) noexcept nogil:
    """After an underflow, give a lane a step that it has room to shorten."""
    cdef double* step = cell(block, Slot.STEP, lane)
    cdef double rest = given_cell(layout, block, Given.SPAN, lane) - cell(block, Slot.ELAPSED, lane)[0]
    step[0] = min(1e3 * step[0], rest)
