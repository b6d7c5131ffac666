# What a stepper does. The controller, stops, samples and integrals know nothing else of it.

cdef struct Stepper:
    # Compute what the first step needs, at the time in the first row of STAGE_TIME. That includes the rates.
    void (*prepare)(const Layout* layout, char* block) noexcept nogil
    # Try a step of length STEP in every lane. Write each state's new value and each curve, and give the mean
    # square of the errors over their tolerances; a NaN rejects the step. Return the lanes whose pivots have failed.
    uint64_t (*propose)(const Layout* layout, char* block, vec* squares) noexcept nogil
    # Keep whatever the next step reuses, in the lanes whose step was accepted.
    void (*accept)(const Layout* layout, char* block, const mask* accepted) noexcept nogil
    # In which lanes of the vector v the other stepper would be cheaper, judging by the step of length h just tried.
    mask (*is_outpaced)(const Layout* layout, char* block, int v, vec h) noexcept nogil
    # That is asked only while the rest of the span is longer than this many steps, times the ratio of the costs.
    double fewest_steps_left


cdef inline vec inverse_tolerance(const Layout* layout, vec start, vec end, vec atol) noexcept nogil:
    return rough_inverse(add_scaled(atol, layout.rtol, vmax(vabs(start), vabs(end))))


cdef struct Window:
    vec first, length


cdef inline Window stage_window(const Layout* layout, char* block, int v) noexcept nogil:
    """The times of a step. Around a jump in time, the stages keep just inside it, so that all see the same side."""
    cdef vec t = slot(block, Slot.ELAPSED)[v]
    cdef vec h = slot(block, Slot.STEP)[v]
    cdef vec origin, margin
    if not layout.has_breaks:
        return Window(t, h)
    origin = vabs(given(layout, block, Given.END_ORIGIN)[v] / given(layout, block, Given.END_UNIT)[v])
    margin = vmin(1e-14 * (t + h + origin), 0.25 * h)
    return Window(t + margin, h - 2.0 * margin)
