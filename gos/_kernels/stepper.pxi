# What a stepper does. The controller, stops, samples and integrals know nothing else of it.

cdef struct Stepper:
    # Try a step of length STEP in every lane. Write each state's new value and each curve, and give the
    # mean square of the errors over their tolerances. A NaN there rejects the step.
    void (*propose)(const Layout* layout, char* block, double rtol, vec* squares) noexcept nogil
    # Keep whatever the next step reuses, in the lanes whose step was accepted.
    void (*accept)(const Layout* layout, char* block, const mask* accepted) noexcept nogil
    # Which of these lanes another stepper would have served better, in the step of length h just proposed.
    uint64_t (*unsuited)(const Layout* layout, char* block, const vec* h, uint64_t lanes, double rtol) noexcept nogil


cdef inline vec inverse_tolerance(vec start, vec end, vec atol, double rtol) noexcept nogil:
    return rough_inverse(add_scaled(atol, rtol, vmax(vabs(start), vabs(end))))


cdef struct Window:
    vec first, length


cdef inline Window stage_window(const Layout* layout, char* block, int v) noexcept nogil:
    """The times of a step. Around a jump in time, the stages keep just inside it, so that all see the same side."""
    cdef vec t = slot(layout, block, Slot.ELAPSED)[v]
    cdef vec h = slot(layout, block, Slot.STEP)[v]
    cdef vec origin, margin
    if not layout.has_breaks:
        return Window(t, h)
    origin = vabs(slot(layout, block, Slot.END_ORIGIN)[v] / slot(layout, block, Slot.END_UNIT)[v])
    margin = vmin(1e-14 * (t + h + origin), 0.25 * h)
    return Window(t + margin, h - 2.0 * margin)
