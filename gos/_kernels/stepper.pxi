# What a stepper does. The controller, stops, samples and integrals know nothing else of it.

ctypedef uint64_t (*Proposal)(const Layout* layout, char* block, vec* squares) noexcept nogil

cdef struct Stepper:
    # Compute what the first step needs, at the time in the first row of STAGE_TIME. That includes the rates.
    void (*prepare)(const Layout* layout, char* block) noexcept nogil
    # Try a step of length STEP in every lane. Write each state's new value and each curve, and give the mean
    # square of the errors over their tolerances; a NaN rejects the step. Return the lanes whose pivots have failed.
    Proposal propose
    # Keep whatever the next step reuses, in the lanes whose step was accepted.
    void (*accept)(const Layout* layout, char* block, const mask* accepted) noexcept nogil
    # In which lanes of the vector v the other stepper would be cheaper, judging by the step of length h just tried.
    mask (*is_outpaced)(const Layout* layout, char* block, int v, vec h) noexcept nogil
    double fewest_steps_left  # at which that is still asked
    double order  # the estimate of the error goes as this power of the step
    bint reuses_rates  # a step starts from rates that are there already
    int last_stage  # this and the limits are those of a tableau in engine/steppers.py
    double stable_step, stiff_step


cdef inline vec inverse_tolerance(const Layout* layout, vec start, vec end, vec atol) noexcept nogil:
    return rough_inverse(add_scaled(atol, layout.rtol, vmax(vabs(start), vabs(end))))


cdef inline vec slack_at(const Layout* layout, char* block, int v, vec t) noexcept nogil:
    """Times that differ by less than this are one instant."""
    return fma(splat(layout.slack), t, given(layout, block, Given.START_SLACK)[v])


cdef struct Window:
    vec first, length


cdef inline Window stage_window(const Layout* layout, char* block, int v) noexcept nogil:
    """The times of a step. The stages keep just inside it, since a branch may be undefined beyond its switch."""
    cdef vec t = slot(block, Slot.ELAPSED)[v]
    cdef vec h = slot(block, Slot.STEP)[v]
    cdef vec margin
    if not layout.has_updates:
        return Window(t, h)
    margin = vmin(slack_at(layout, block, v, t + h), 0.25 * h)
    return Window(t + margin, h - 2.0 * margin)
