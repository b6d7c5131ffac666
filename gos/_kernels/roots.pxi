# Solves the equations of a steady field, from one guess. It is damped as constraints.pxi is, but it never starts
# again elsewhere, since that could land on another branch.
#
# The nodes of one field share their rows `atol` and `present_atol`. The first has the least size that the field is
# taken to have, and the second gets one over its present size. So no size need be known beforehand.

cdef enum:
    MOST_ROOT_STEPS = 50
    MOST_ROOT_HALVINGS = 20

# Squared lengths of steps, relative to the sizes.
cdef double ROOT_FOUND = 1e-16
cdef double ROOT_ROUNDING = 1e-11  # a step that no longer helps may be this long


cdef void measure_fields(const Layout* layout, char* block) noexcept nogil:
    """Take each field's size from both ends of the step."""
    cdef Table states = algebraic_states(layout)
    cdef const ImplicitState* state
    cdef vec* size
    cdef vec base
    cdef Row last = -1
    cdef int v
    for state in (<const ImplicitState*>states.entries)[:states.count]:
        if state.present_atol != last:
            memcpy(row(block, state.present_atol), row(block, state.atol), ROW_BYTES)
        size, last = row(block, state.present_atol), state.present_atol
        for v in range(VECTORS):
            base = work_row(block, state, BASE)[v]
            size[v] = vmax(vmax(vabs(base), vabs(base + work_row(block, state, DIRECTION)[v])), size[v])
    last = -1
    for state in (<const ImplicitState*>states.entries)[:states.count]:
        for v in range(VECTORS if state.present_atol != last else 0):
            row(block, state.present_atol)[v] = divide(splat(1.0), row(block, state.present_atol)[v])
        last = state.present_atol


cdef void solve_for_step(const Layout* layout, char* block, int increment) noexcept nogil:
    cdef Table states = algebraic_states(layout)
    cdef const ImplicitState* state
    for state in (<const ImplicitState*>states.entries)[:states.count]:
        memset(work_row(block, state, increment), 0, ROW_BYTES)
    solve(layout, block, Equations.CONSTRAINTS, increment)


cdef void measure_step(const Layout* layout, char* block, int increment, vec* squares) noexcept nogil:
    cdef Table states = algebraic_states(layout)
    cdef const ImplicitState* state
    cdef vec ratio
    cdef int v
    memset(squares, 0, ROW_BYTES)
    for state in (<const ImplicitState*>states.entries)[:states.count]:
        for v in range(VECTORS):
            ratio = work_row(block, state, increment)[v] * row(block, state.present_atol)[v]
            squares[v] = fma(ratio, ratio, squares[v])


cdef void add_correction(const Layout* layout, char* block, const mask* lanes) noexcept nogil:
    cdef Table states = algebraic_states(layout)
    cdef const ImplicitState* state
    cdef vec* value
    cdef int v
    for state in (<const ImplicitState*>states.entries)[:states.count]:
        value = row(block, state.curve.start)
        for v in range(VECTORS):
            value[v] = select(lanes[v], value[v] + work_row(block, state, CORRECTION)[v], value[v])


cdef uint64_t undefined_lanes(const Layout* layout, char* block) noexcept nogil:
    cdef Table states = algebraic_states(layout)
    cdef const ImplicitState* state
    cdef uint64_t lanes = 0
    cdef int v
    for state in (<const ImplicitState*>states.entries)[:states.count]:
        for v in range(VECTORS):
            lanes |= lane_bits(negated(is_finite(work_row(block, state, Work.RATE)[v])), v)
    return lanes


cdef uint64_t search_line(const Layout* layout, char* block, mask* running, const vec* squares) noexcept nogil:
    """Shorten the step until the next would be shorter. Lanes that end leave `running`. Returns the solved ones."""
    cdef mask[VECTORS] searching, arrived
    cdef vec[VECTORS] next_squares
    cdef uint64_t solved = 0
    cdef double fraction = 1.0
    cdef int v
    memcpy(searching, running, sizeof(searching))
    for _ in range(MOST_ROOT_HALVINGS):
        move_from_base(layout, block, searching, fraction)
        run_tape(stage_part(layout, Part.STAGE_RATES, Equations.CONSTRAINTS), block)
        solve_for_step(layout, block, CORRECTION)
        measure_step(layout, block, CORRECTION, next_squares)
        for v in range(VECTORS):
            arrived[v] = both(searching[v], at_most(next_squares[v], splat(ROOT_FOUND)))
            searching[v] = unless(searching[v], less(next_squares[v], (1 - 0.5 * fraction) * squares[v]))
            arrived[v] = either(arrived[v], both(searching[v], at_most(squares[v], splat(ROOT_ROUNDING))))
            arrived[v] = both(arrived[v], is_finite(next_squares[v]))
            running[v], searching[v] = unless(running[v], arrived[v]), unless(searching[v], arrived[v])
        if row_bits(arrived):
            add_correction(layout, block, arrived)
            solved |= row_bits(arrived)
        if not row_bits(searching):
            break
        fraction *= 0.5
    for v in range(VECTORS):
        running[v] = unless(running[v], searching[v])
    return solved


cdef void solve_row(const Layout* layout, char* block, unsigned char* status, int count) noexcept nogil:
    cdef Table states = algebraic_states(layout)
    cdef const ImplicitState* state
    cdef mask[VECTORS] running, failed
    cdef vec[VECTORS] no_shift, squares
    cdef uint64_t solved = 0, singular = 0, undefined = 0
    cdef int v, iteration, lane
    memset(no_shift, 0, ROW_BYTES)
    masks_of(ALL_LANES, running)
    for iteration in range(MOST_ROOT_STEPS):
        for state in (<const ImplicitState*>states.entries)[:states.count]:
            memcpy(work_row(block, state, BASE), row(block, state.curve.start), ROW_BYTES)
        run_tape(stage_part(layout, Part.LINEARISE, Equations.CONSTRAINTS), block)
        if iteration == 0:
            undefined = undefined_lanes(layout, block)
        factor(layout, block, Equations.CONSTRAINTS, no_shift, failed)
        solve_for_step(layout, block, DIRECTION)
        measure_fields(layout, block)
        measure_step(layout, block, DIRECTION, squares)
        singular |= row_bits(failed) & row_bits(running)
        for v in range(VECTORS):
            running[v] = unless(both(running[v], is_finite(squares[v])), failed[v])
        solved |= search_line(layout, block, running, squares)
        if not row_bits(running):
            break
    for lane in range(count):
        if solved >> lane & 1:
            status[lane] = Status.OK
        elif undefined >> lane & 1:
            status[lane] = Status.NOT_FINITE
        else:
            status[lane] = Status.SINGULAR if singular >> lane & 1 else Status.NO_SOLUTION


cdef void find_roots(const Task* task, char* memory, double* results) noexcept nogil:
    """Write the unknowns as [unknown, point]."""
    cdef char* block = new_block(&task.layout, memory)
    cdef Py_ssize_t first = 0
    cdef int count
    while first < task.count:
        count = min(task.count - first, <int>LANES)
        load_inputs(task, block, first, count)
        run_tape(part(&task.layout, Part.SETUP), block)
        solve_row(&task.layout, block, task.status + first, count)
        write_outputs(task, block, results + first, count)
        first += count
