# Solves the algebraic equations for their unknowns, with the other states held fixed.
#
# It is Newton's method, damped by Deuflhard's natural monotonicity test (Newton Methods for Nonlinear Problems,
# 2004, section 3.3), and started again from other guesses where it fails.

cdef enum:
    # What it keeps in the rows of a state's increments.
    DIRECTION, CORRECTION, BASE, FIRST_GUESS

cdef enum:
    MOST_NEWTON_STEPS = 200
    MOST_HALVINGS = 40
    RESTARTS = 8

# The distances of the further guesses from the first, in units of the unknown's expected size.
cdef double[RESTARTS] RESTART_OFFSETS = [1, -1, 1e-3, -1e-3, 1e3, -1e3, 1e-7, 1e7]


cdef inline Table algebraic_states(const Layout* layout) noexcept nogil:
    return stage_part(layout, Part.IMPLICIT_STATES, Equations.CONSTRAINTS)


cdef inline vec* work_row(char* block, const ImplicitState* state, int position) noexcept nogil:
    return row(block, state.work + position * ROW_BYTES)


cdef void relax(const Layout* layout, char* block, const mask* wanted) noexcept nogil:
    """Let each quasi-steady unknown drift as the full model moves it, so that Newton finds the root that attracts."""
    cdef Table states = algebraic_states(layout)
    cdef const ImplicitState* state
    cdef mask[VECTORS] moving
    cdef vec* value
    cdef vec least
    cdef int v
    for _ in range(MOST_NEWTON_STEPS):
        run_tape(part(layout, Part.RELAX), block)
        for v in range(VECTORS):
            moving[v] = negated(every_lane())
            for state in (<const ImplicitState*>states.entries)[:states.count]:
                least = add_scaled(row(block, state.atol)[v], 1e-6, vabs(row(block, state.curve.start)[v]))
                moving[v] = either(moving[v], both(wanted[v], less(least, vabs(work_row(block, state, DIRECTION)[v]))))
            for state in (<const ImplicitState*>states.entries)[:states.count]:
                value = row(block, state.curve.start) + v
                value[0] = select(moving[v], value[0] + work_row(block, state, DIRECTION)[v], value[0])
        if not row_bits(moving):
            break


cdef inline vec in_tolerances(
    const Layout* layout, char* block, const ImplicitState* state, int increment, int v
) noexcept nogil:
    cdef vec base = work_row(block, state, BASE)[v], atol = row(block, state.present_atol)[v]
    return vabs(work_row(block, state, increment)[v]) * inverse_tolerance(layout, base, base, atol)


cdef void newton_step(const Layout* layout, char* block, int increment, vec* lengths) noexcept nogil:
    """The step that the present residuals ask for, and its length in tolerances."""
    cdef Table states = algebraic_states(layout)
    cdef const ImplicitState* state
    cdef int v
    for state in (<const ImplicitState*>states.entries)[:states.count]:
        memset(work_row(block, state, increment), 0, ROW_BYTES)
    solve(layout, block, Equations.CONSTRAINTS, increment)
    memset(lengths, 0, ROW_BYTES)
    for state in (<const ImplicitState*>states.entries)[:states.count]:
        for v in range(VECTORS):
            lengths[v] += in_tolerances(layout, block, state, increment, v)


cdef void move_from_base(const Layout* layout, char* block, const mask* lanes, double fraction) noexcept nogil:
    cdef Table states = algebraic_states(layout)
    cdef const ImplicitState* state
    cdef vec* value
    cdef vec moved
    cdef int v
    for state in (<const ImplicitState*>states.entries)[:states.count]:
        value = row(block, state.curve.start)
        for v in range(VECTORS):
            moved = add_scaled(work_row(block, state, BASE)[v], fraction, work_row(block, state, DIRECTION)[v])
            value[v] = select(lanes[v], moved, value[v])


cdef uint64_t newton(const Layout* layout, char* block, mask* unsolved) noexcept nogil:
    """Take the lanes that converge out of `unsolved`. Returns those that met a failed pivot."""
    cdef Table states = algebraic_states(layout)
    cdef const ImplicitState* state
    cdef mask[VECTORS] running, failed, searching, arrived
    cdef vec[VECTORS] no_shift, length, next_length
    cdef uint64_t bad_pivots = 0
    cdef double fraction
    cdef int v, iteration
    memset(no_shift, 0, ROW_BYTES)
    memcpy(running, unsolved, sizeof(running))
    for iteration in range(MOST_NEWTON_STEPS):
        for state in (<const ImplicitState*>states.entries)[:states.count]:
            memcpy(work_row(block, state, BASE), row(block, state.curve.start), ROW_BYTES)
        run_tape(stage_part(layout, Part.LINEARISE, Equations.CONSTRAINTS), block)
        factor(layout, block, Equations.CONSTRAINTS, no_shift, failed)
        newton_step(layout, block, DIRECTION, length)
        bad_pivots |= row_bits(failed) & row_bits(running)
        for v in range(VECTORS):
            running[v] = unless(both(running[v], is_finite(length[v])), failed[v])
            arrived[v] = both(running[v], at_most(length[v], splat(0.1)))
            running[v], unsolved[v] = unless(running[v], arrived[v]), unless(unsolved[v], arrived[v])
            if iteration == 0:  # what was solved already stays, so that rounding takes no test back over its threshold
                arrived[v] = both(arrived[v], less(splat(1e-14 / layout.rtol), length[v]))
        move_from_base(layout, block, arrived, 1.0)
        memcpy(searching, running, sizeof(running))
        fraction = 1.0
        for _ in range(MOST_HALVINGS):
            if not row_bits(searching):
                break
            move_from_base(layout, block, searching, fraction)
            run_tape(stage_part(layout, Part.STAGE_RATES, Equations.CONSTRAINTS), block)
            newton_step(layout, block, CORRECTION, next_length)
            for v in range(VECTORS):
                searching[v] = unless(searching[v], less(next_length[v], length[v]))
            fraction *= 0.5
        for v in range(VECTORS):  # no step helps: that is rounding noise if the root is near, and else a dead end
            unsolved[v] = unless(unsolved[v], both(searching[v], at_most(length[v], splat(100.0))))
            running[v] = unless(running[v], searching[v])
        if not row_bits(running):
            break
    return bad_pivots


cdef uint64_t solve_constraints(const Layout* layout, char* block, mask* unsolved) noexcept nogil:
    """Solve them in the lanes of `unsolved`, which keeps those that fail. Returns those that pivoting might mend."""
    cdef Table states = algebraic_states(layout)
    cdef const ImplicitState* state
    cdef vec* value
    cdef vec guess
    cdef double offset
    cdef int restart, v
    cdef Py_ssize_t i
    for state in (<const ImplicitState*>states.entries)[:states.count]:
        memcpy(work_row(block, state, FIRST_GUESS), row(block, state.curve.start), ROW_BYTES)
    cdef uint64_t bad_pivots = newton(layout, block, unsolved)
    for restart in range(RESTARTS):
        if not row_bits(unsolved):
            break
        for i in range(states.count):
            state = <const ImplicitState*>states.entries + i
            value = row(block, state.curve.start)
            offset = RESTART_OFFSETS[restart] * (1 + 0.1 * (i % 7))  # equal guesses are often a singular point
            for v in range(VECTORS):
                guess = add_scaled(work_row(block, state, FIRST_GUESS)[v], offset, row(block, state.guess_size)[v])
                value[v] = select(unsolved[v], guess, value[v])
        bad_pivots |= newton(layout, block, unsolved)
    return bad_pivots & row_bits(unsolved) if states.count > 1 and layout.pivoting == NULL else 0


cdef uint64_t refine_constraints(const Layout* layout, char* block, uint64_t lanes) noexcept nogil:
    """Solve them again, from the present values. Those stay if it fails. Returns the lanes that are solved."""
    cdef Table states = algebraic_states(layout)
    cdef const ImplicitState* state
    cdef mask[VECTORS] unsolved
    cdef vec* value
    cdef int v
    masks_of(lanes, unsolved)
    memcpy(slot(block, Slot.STAGE_TIME), slot(block, Slot.ELAPSED), ROW_BYTES)
    for state in (<const ImplicitState*>states.entries)[:states.count]:
        memcpy(work_row(block, state, FIRST_GUESS), row(block, state.curve.start), ROW_BYTES)
    newton(layout, block, unsolved)
    for state in (<const ImplicitState*>states.entries)[:states.count]:
        value = row(block, state.curve.start)
        for v in range(VECTORS):
            value[v] = select(unsolved[v], work_row(block, state, FIRST_GUESS)[v], value[v])
    return lanes & ~row_bits(unsolved)


cdef int worst_constraint(const Layout* layout, char* block, int lane) noexcept nogil:
    """After a failure, the position of the unknown that is furthest from settled."""
    cdef Table states = algebraic_states(layout)
    cdef const ImplicitState* state = <const ImplicitState*>states.entries
    cdef double[WIDTH] distances
    cdef double largest = -1
    cdef int i, worst = 0
    for i in range(states.count):
        store(distances, in_tolerances(layout, block, state + i, DIRECTION, lane // WIDTH))
        if not distances[lane % WIDTH] < libm.INFINITY:
            return i
        if distances[lane % WIDTH] > largest:
            worst, largest = i, distances[lane % WIDTH]
    return worst
