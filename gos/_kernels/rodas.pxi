# The implicit stepper: a Rosenbrock method, whose weights are in engine/steppers.py.
# It has no Newton iteration, so every lane does the same work in a step. With M = 1 for a state that has a rate
# and M = 0 for an algebraic one, the increments k of its eight stages solve
#
#     (M/(gamma*h) - J) k_i = f(t + c_i*h, y + sum_j a_ij*k_j) + d_i*h*df/dt + M*sum_j C_ij*k_j/h

cdef extern from *:
    const double RODAS_ORDER "GOS_RODAS_ORDER"
    const double GAMMA "GOS_GAMMA"
    const double[8] STAGE_FRACTIONS "gos_rodas_c[0]"
    const double[8] DRIFT_WEIGHTS "gos_rodas_d[0]"
    const double[8][8] VALUE_WEIGHTS "gos_rodas_a"
    const double[8][8] MASS_WEIGHTS "gos_rodas_C"
    const double[3][8] DENSE_WEIGHTS "gos_rodas_H"

cdef enum:
    FIRST_RUNNING_STAGE = 6  # from here on, a stage's value is the last one's plus its increment
    LAST_STAGE = 7


cdef struct ImplicitStep:
    vec[VECTORS] h, first, length
    vec[2][VECTORS] mass_per_h  # for an algebraic state, and for one with a rate


cdef inline Table implicit_states(const Layout* layout) noexcept nogil:
    return stage_part(layout, Part.IMPLICIT_STATES, Equations.EVERY_STATE)


cdef inline vec weighed_increments(vec total, const vec* k, const double* weights, int first, int stop) noexcept nogil:
    cdef int j
    for j in range(first, stop):
        total = add_scaled(total, weights[j], k[j * VECTORS])
    return total


cdef inline void set_time(const Layout* layout, char* block, const ImplicitStep* step, double fraction) noexcept nogil:
    cdef int v
    if layout.rates_use_time:
        for v in range(VECTORS):
            slot(block, Slot.STAGE_TIME)[v] = add_scaled(step.first[v], fraction, step.length[v])


cdef inline void implicit_stage(const Layout* layout, char* block, ImplicitStep* step, int s) noexcept nogil:
    """Called with a literal stage, so that the compiler unrolls the sums."""
    cdef Table states = implicit_states(layout)
    cdef const ImplicitState* state
    cdef vec* k
    cdef const vec* y
    cdef const vec* mass_per_h
    cdef vec value, right
    cdef int v
    for state in (<const ImplicitState*>states.entries)[:states.count]:
        k, y, mass_per_h = row(block, state.work), row(block, state.curve.start), &step.mass_per_h[state.has_rate][0]
        for v in range(VECTORS):
            if s == 0:
                k[v] = splat(0.0)
                continue
            if s < FIRST_RUNNING_STAGE:
                value = weighed_increments(y[v], k + v, VALUE_WEIGHTS[s], 0, s)
            else:
                value = k[<int>Work.VALUE * VECTORS + v] + k[(s - 1) * VECTORS + v]
            right = weighed_increments(MASS_WEIGHTS[s][0] * k[v], k + v, MASS_WEIGHTS[s], 1, s) * mass_per_h[v]
            k[s * VECTORS + v], k[<int>Work.VALUE * VECTORS + v] = right, value
    if layout.rates_use_time and DRIFT_WEIGHTS[s] != 0:
        for state in (<const ImplicitState*>states.entries)[:states.count]:
            k = row(block, state.work)
            for v in range(VECTORS):
                right = DRIFT_WEIGHTS[s] * step.h[v]
                k[s * VECTORS + v] = fma(right, k[<int>Work.DRIFT * VECTORS + v], k[s * VECTORS + v])
    if s:  # the first stage's rates come with the Jacobian
        set_time(layout, block, step, STAGE_FRACTIONS[s])
        run_tape(stage_part(layout, Part.STAGE_RATES, Equations.EVERY_STATE), block)
    solve(layout, block, Equations.EVERY_STATE, s)


cdef inline void finish_implicit(
    const Layout* layout, char* block, const ImplicitStep* step, vec* squares
) noexcept nogil:
    """Write the new values and the curves, sum the errors, and lay out one more stage on the curves."""
    cdef Table states = implicit_states(layout)
    cdef const ImplicitState* state
    cdef CurveView view
    cdef vec* k
    cdef const vec* atol
    cdef vec start, end, rise, ratio, k1, k2, k3, bulge, slope
    cdef int v
    for state in (<const ImplicitState*>states.entries)[:states.count]:
        k, atol, view = row(block, state.work), row(block, state.present_atol), view_curve(block, &state.curve)
        for v in range(VECTORS):
            start, end = view.start[v], k[<int>Work.VALUE * VECTORS + v] + k[LAST_STAGE * VECTORS + v]
            rise, view.end[v] = end - start, end
            k[<int>Work.WEIGHT * VECTORS + v] = inverse_tolerance(layout, start, end, atol[v])
            ratio = k[LAST_STAGE * VECTORS + v] * k[<int>Work.WEIGHT * VECTORS + v]
            squares[v] = fma(ratio, ratio, squares[v])
            # The method's own dense output is start + s*rise + s*(1 - s)*(k1 + s*k2 + s^2*k3).
            k1 = weighed_increments(DENSE_WEIGHTS[0][0] * k[v], k + v, DENSE_WEIGHTS[0], 1, 8)
            k2 = weighed_increments(DENSE_WEIGHTS[1][0] * k[v], k + v, DENSE_WEIGHTS[1], 1, 8)
            k3 = weighed_increments(DENSE_WEIGHTS[2][0] * k[v], k + v, DENSE_WEIGHTS[2], 1, 8)
            if state.curve.shape >= 0:
                write_shape(view, v, rise + k1, rise - (k1 + k2 + k3), -k3)
            bulge = add_scaled(k1, INSIDE, add_scaled(k2, INSIDE, k3))
            slope = add_scaled(rise, 1 - 2 * INSIDE, bulge)
            slope = add_scaled(slope, INSIDE * (1 - INSIDE), add_scaled(k2, 2 * INSIDE, k3))
            k[<int>Work.VALUE * VECTORS + v] = add_scaled(start, INSIDE, add_scaled(rise, 1 - INSIDE, bulge))
            k[v] = -slope * step.mass_per_h[state.has_rate][v]


cdef inline void check_curves(const Layout* layout, char* block, const ImplicitStep* step, vec* squares) noexcept nogil:
    """Sum the curves' errors inside the step: their defect in the equations, solved through the step's matrix.

    An algebraic or very stiff state is right at the end of any step, so the method's own estimate would
    let the steps grow until the curves meant nothing.
    """
    cdef Table states = implicit_states(layout)
    cdef const ImplicitState* state
    cdef const vec* k
    cdef vec ratio
    cdef int v
    set_time(layout, block, step, INSIDE)
    run_tape(stage_part(layout, Part.STAGE_RATES, Equations.EVERY_STATE), block)
    solve(layout, block, Equations.EVERY_STATE, 0)
    for state in (<const ImplicitState*>states.entries)[:states.count]:
        k = row(block, state.work)
        for v in range(VECTORS):
            ratio = k[v] * k[<int>Work.WEIGHT * VECTORS + v]
            squares[v] = fma(ratio, ratio, squares[v])


cdef void check_end(const Layout* layout, char* block, const ImplicitStep* step, vec* squares) noexcept nogil:
    """No stage is at the new state. If the rates are undefined there, the next step could not start."""
    cdef Table states = implicit_states(layout)
    cdef const ImplicitState* state
    cdef int v
    for state in (<const ImplicitState*>states.entries)[:states.count]:
        memcpy(work_row(block, state, Work.VALUE), row(block, state.curve.end), ROW_BYTES)
    set_time(layout, block, step, 1.0)
    run_tape(stage_part(layout, Part.STAGE_RATES, Equations.EVERY_STATE), block)
    for state in (<const ImplicitState*>states.entries)[:states.count]:
        for v in range(VECTORS):
            squares[v] = select(is_finite(work_row(block, state, Work.RATE)[v]), squares[v], splat(libm.NAN))


cdef void prepare_implicit(const Layout* layout, char* block) noexcept nogil:
    run_tape(stage_part(layout, Part.LINEARISE, Equations.EVERY_STATE), block)


cdef uint64_t propose_implicit(const Layout* layout, char* block, vec* squares) noexcept nogil:
    cdef const vec* h = slot(block, Slot.STEP)
    cdef vec* failures = slot(block, Slot.FAILED_PIVOTS)
    cdef double weight = 1.0 / implicit_states(layout).count
    cdef ImplicitStep step
    cdef Window window
    cdef vec per_h
    cdef vec[VECTORS] shift, at_end, inside
    cdef mask[VECTORS] failed
    cdef uint64_t hopeless = 0
    cdef int v
    for v in range(VECTORS):
        window = stage_window(layout, block, v)
        step.first[v], step.length[v], step.h[v] = window.first, window.length, h[v]
        per_h = divide(splat(1.0), select(less(splat(0.0), h[v]), h[v], splat(1e-50)))  # an idle lane has no step
        step.mass_per_h[0][v], step.mass_per_h[1][v] = splat(0.0), per_h
        shift[v], at_end[v], inside[v] = per_h * (1 / GAMMA), splat(0.0), splat(0.0)
    set_time(layout, block, &step, 0.0)
    prepare_implicit(layout, block)
    factor(layout, block, Equations.EVERY_STATE, shift, failed)
    implicit_stage(layout, block, &step, 0)
    implicit_stage(layout, block, &step, 1)
    implicit_stage(layout, block, &step, 2)
    implicit_stage(layout, block, &step, 3)
    implicit_stage(layout, block, &step, 4)
    implicit_stage(layout, block, &step, 5)
    implicit_stage(layout, block, &step, 6)
    implicit_stage(layout, block, &step, 7)
    finish_implicit(layout, block, &step, at_end)
    check_curves(layout, block, &step, inside)
    if layout.rates_have_edges:
        check_end(layout, block, &step, inside)
    for v in range(VECTORS):
        squares[v] = weight * add_scaled(END_WEIGHT * END_WEIGHT * at_end[v], INSIDE_WEIGHT * INSIDE_WEIGHT, inside[v])
        if bits(failed[v]):
            squares[v] = select(failed[v], splat(libm.NAN), squares[v])
            failures[v] = select(failed[v], failures[v] + 1.0, failures[v])
            hopeless |= lane_bits(at_most(splat(MOST_FAILED_PIVOTS), failures[v]), v)
    return hopeless


cdef void accept_implicit(const Layout* layout, char* block, const mask* accepted) noexcept nogil:
    """Every step starts afresh."""


cdef mask is_not_stiff(const Layout* layout, char* block, int v, vec h) noexcept nogil:
    """The Jacobian's diagonal stands in for its eigenvalues. Where that misleads, the lane soon comes back."""
    cdef Table diagonal = part(layout, Part.DIAGONAL)
    cdef const OneRow* entry
    cdef vec fastest = splat(1e-300)
    for entry in (<const OneRow*>diagonal.entries)[:diagonal.count]:
        fastest = vmax(vabs(row(block, entry.row)[v]), fastest)
    cdef vec explicit = vmin(slot(block, Slot.FORMER_STEP)[v] * fastest, splat(layout.stable_step))
    return less(h * fastest, layout.cost_ratio * vmax(explicit, splat(layout.stiff_step)))


cdef Stepper RODAS
RODAS.prepare = prepare_implicit
RODAS.propose = propose_implicit
RODAS.accept = accept_implicit
RODAS.is_outpaced = is_not_stiff
RODAS.fewest_steps_left = FEWEST_IMPLICIT_STEPS
RODAS.order = RODAS_ORDER
RODAS.reuses_rates = False
