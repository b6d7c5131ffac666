# Drives many points through one block of lanes.
#
# Points are set up a row at a time in the staging block, and copied into lanes as those fall free. A lane
# that meets a stop condition is copied to the parked block, where stops are located a row at a time.
# No lane's arithmetic depends on another's.

cdef struct Input:
    # The value at a point is values[point // stride % length], which covers grids and plain lists.
    const double* values
    Py_ssize_t stride, length


cdef struct Sweep:
    const Layout* layout
    const Stepper* stepper
    const Input* inputs
    const Sampling* sampling  # or NULL
    double rtol
    double patience  # a stiff lane gives up when it would need more steps than this; infinite for never
    Py_ssize_t offset  # of point 0 in the inputs
    Py_ssize_t count

    double* error
    double* end
    unsigned char* status
    double* steps  # or NULL
    double* sizes  # or NULL

    char* work
    uint64_t active
    Py_ssize_t[LANES] points

    char* staging
    Py_ssize_t next_point
    uint64_t undefined_at_start, stopped_at_start

    char* parked
    int parked_count
    Py_ssize_t[LANES] parked_points


cdef void set_up(const Layout* layout, char* block, const Input* inputs, Py_ssize_t first, int count) noexcept nogil:
    """Load `count` points, repeat the last in the other lanes, and compute their initial states and rates."""
    cdef Table rows = part(layout, Part.INPUTS)
    cdef const OneRow* entry
    cdef double* lanes
    cdef Py_ssize_t index, left
    cdef int lane
    for entry in (<const OneRow*>rows.entries)[:rows.count]:
        lanes = lanes_of(block, entry.row)
        index, left = first // inputs.stride % inputs.length, inputs.stride - first % inputs.stride
        for lane in range(count):
            lanes[lane] = inputs.values[index]
            left -= 1
            if left == 0:
                index, left = index + 1 if index + 1 < inputs.length else 0, inputs.stride
        for lane in range(count, LANES):
            lanes[lane] = lanes[count - 1]
        inputs += 1
    run_tape(part(layout, Part.SETUP), block)
    run_tape(part(layout, Part.RATES), block)
    run_tape(part(layout, Part.START_STOP), block)


cdef void stage_points(Sweep* sweep) noexcept nogil:
    cdef const Layout* layout = sweep.layout
    cdef char* block = sweep.staging
    cdef Table states = part(layout, Part.STATES)
    cdef const StateRows* state
    cdef mask defined, rates_defined, stopped
    cdef vec gap
    cdef int v
    cdef int count = min(sweep.count - sweep.next_point, <int>LANES)
    set_up(layout, block, sweep.inputs, sweep.offset + sweep.next_point, count)
    choose_first_step(layout, block, sweep.rtol)
    sweep.undefined_at_start = sweep.stopped_at_start = 0
    for v in range(VECTORS):
        gap = slot(layout, block, Slot.GAP)[v] if layout.has_stop else splat(1.0)
        defined = both(is_finite(slot(layout, block, Slot.SPAN)[v]), equal(gap, gap))
        rates_defined = defined
        for state in (<const StateRows*>states.entries)[:states.count]:
            defined = both(defined, is_finite(row(block, state.value)[v]))
            rates_defined = both(rates_defined, is_finite(row(block, state.rate)[v]))
        stopped = either(negated(is_open(gap)), at_most(slot(layout, block, Slot.SPAN)[v], splat(0.0)))
        sweep.stopped_at_start |= lane_bits(stopped, v)
        sweep.undefined_at_start |= lane_bits(negated(both(defined, either(stopped, rates_defined))), v)


cdef inline void report(
    Sweep* sweep, char* block, int lane, Py_ssize_t point, Status status, bint arrived
) noexcept nogil:
    cdef const Layout* layout = sweep.layout
    cdef double error = largest_error(layout, block, lane) if status == Status.OK else libm.NAN
    sweep.error[point] = error
    sweep.status[point] = Status.NOT_FINITE if status == Status.OK and error != error else status
    if arrived:
        sweep.end[point] = cell(layout, block, Slot.END_FULL, lane)[0]
    else:
        sweep.end[point] = (
            cell(layout, block, Slot.END_ORIGIN, lane)[0]
            + cell(layout, block, Slot.END_UNIT, lane)[0] * cell(layout, block, Slot.ELAPSED, lane)[0]
        )
    if sweep.sizes != NULL:
        report_sizes(layout, block, lane, sweep.sizes, point)
    if sweep.steps != NULL:
        sweep.steps[point] = cell(layout, block, Slot.STEPS, lane)[0]


cdef void refill(Sweep* sweep, uint64_t lanes) noexcept nogil:
    """Give these lanes the next points that can start, or leave them idle.

    Neighbouring points tend to end together, so lanes are refilled in runs.
    """
    cdef Table carried = part(sweep.layout, Part.CARRIED)
    cdef int lane, source, count, i
    sweep.active &= ~lanes
    while lanes and sweep.next_point < sweep.count:
        source, lane = sweep.next_point % LANES, first_lane(lanes)
        if source == 0:
            stage_points(sweep)
        count = min(<int>(WIDTH - lane % WIDTH), <int>(LANES - source), sweep.count - sweep.next_point)
        count = run_length(~(sweep.undefined_at_start | sweep.stopped_at_start), source, run_length(lanes, lane, count))
        if not count:
            end_at_start(sweep, source)
            continue
        for i in range(count):
            sweep.points[lane + i] = sweep.next_point + i
            if sweep.sampling != NULL:
                sample_start(sweep.layout, sweep.staging, source + i, sweep.next_point + i, sweep.sampling)
        copy_lanes(carried, sweep.staging, source, sweep.work, lane, count)
        sweep.next_point += count
        sweep.active |= ((1ULL << count) - 1) << lane
        lanes &= ~sweep.active
    while lanes:
        # An idle lane rests on a real point: zeros would keep the functions on their slow paths.
        lane = first_lane(lanes)
        lanes &= lanes - 1
        copy_lanes(carried, sweep.staging, LANES - 1, sweep.work, lane, 1)
        cell(sweep.layout, sweep.work, Slot.STEP, lane)[0] = 0


cdef void end_at_start(Sweep* sweep, int source) noexcept nogil:
    cdef Status status = Status.NOT_FINITE if sweep.undefined_at_start >> source & 1 else Status.STOPPED_AT_START
    if sweep.sampling != NULL and status == Status.STOPPED_AT_START:
        sample_start(sweep.layout, sweep.staging, source, sweep.next_point, sweep.sampling)
    report(sweep, sweep.staging, source, sweep.next_point, status, False)
    sweep.next_point += 1


cdef inline void measure(const Sweep* sweep, char* block, const mask* counted) noexcept nogil:
    if sweep.sampling == NULL:
        integrate_pairs(sweep.layout, block, counted)
    elif sweep.sampling.values != NULL:
        track_peaks(sweep.layout, block, counted)


cdef void finish_parked(Sweep* sweep) noexcept nogil:
    cdef const Layout* layout = sweep.layout
    cdef char* block = sweep.parked
    cdef mask[VECTORS] everything
    cdef Status status
    cdef int v, lane
    for lane in range(sweep.parked_count, LANES):
        copy_lanes(part(layout, Part.PARKED), block, 0, block, lane, 1)
    cdef uint64_t undefined = cut_at_stops(layout, block)
    for v in range(VECTORS):
        everything[v] = equal(splat(0.0), splat(0.0))
    measure(sweep, block, everything)
    for lane in range(sweep.parked_count):
        if sweep.sampling != NULL:
            sample_step(layout, block, lane, sweep.parked_points[lane], sweep.sampling)
        cell(layout, block, Slot.ELAPSED, lane)[0] += cell(layout, block, Slot.STEP, lane)[0]
        cell(layout, block, Slot.STEPS, lane)[0] += 1
        status = Status.NOT_FINITE if undefined >> lane & 1 else Status.OK
        report(sweep, block, lane, sweep.parked_points[lane], status, False)
    sweep.parked_count = 0


cdef inline void park(Sweep* sweep, uint64_t lanes) noexcept nogil:
    cdef int lane, count, i
    while lanes:
        lane = first_lane(lanes)
        count = run_length(lanes, lane, WIDTH - sweep.parked_count % WIDTH)
        lanes &= ~(((1ULL << count) - 1) << lane)
        copy_lanes(part(sweep.layout, Part.PARKED), sweep.work, lane, sweep.parked, sweep.parked_count, count)
        for i in range(count):
            sweep.parked_points[sweep.parked_count + i] = sweep.points[lane + i]
        sweep.parked_count += count
        if sweep.parked_count == LANES:
            finish_parked(sweep)


cdef uint64_t give_up(
    Sweep* sweep, Verdict verdict, const vec* squares, const vec* tried, uint64_t accepted
) noexcept nogil:
    """Report the lanes that cannot finish, and return them."""
    cdef const Layout* layout = sweep.layout
    cdef const vec* budget = slot(layout, sweep.work, Slot.BUDGET)
    cdef const vec* steps = slot(layout, sweep.work, Slot.STEPS)
    cdef const vec* t = slot(layout, sweep.work, Slot.ELAPSED)
    cdef const vec* h = slot(layout, sweep.work, Slot.STEP)
    cdef uint64_t stiff = 0, spent = 0, finite = 0, failed, lanes
    cdef Status status
    cdef int v, lane
    for v in range(VECTORS):
        spent |= lane_bits(at_most(budget[v], steps[v]), v)
        finite |= lane_bits(is_finite(squares[v]), v)
        # An accepted step gets some slack, so that a lane creeping up to a NaN ends on the step that meets it.
        verdict.underflowed &= ~(accepted & lane_bits(less(horner(t[v], splat(SHORTEST_STEP / 4), 1e-301), h[v]), v))
    if sweep.patience < libm.INFINITY and verdict.too_slow & accepted:
        lanes = verdict.too_slow & accepted
        stiff = sweep.stepper.unsuited(layout, sweep.work, tried, lanes, sweep.rtol)
        stiff = count_stiff_steps(layout, sweep.work, lanes, stiff)
    lanes = failed = verdict.underflowed | (verdict.too_slow & spent) | stiff
    while lanes:
        lane = first_lane(lanes)
        lanes &= lanes - 1
        if verdict.underflowed >> lane & 1:
            status = Status.STEP_UNDERFLOW if finite >> lane & 1 else Status.NOT_FINITE
        else:
            status = Status.STIFF if stiff >> lane & 1 else Status.STEP_BUDGET
        report(sweep, sweep.work, lane, sweep.points[lane], status, False)
    return failed


cdef void advance(Sweep* sweep) noexcept nogil:
    """Try one step in every lane, and refill the lanes that end with it."""
    cdef const Layout* layout = sweep.layout
    cdef char* block = sweep.work
    cdef vec[VECTORS] squares, tried
    cdef mask[VECTORS] accepted, whole
    cdef const vec* h = slot(layout, block, Slot.STEP)
    cdef uint64_t stopped = 0, lanes
    cdef int v, lane
    sweep.stepper.propose(layout, block, sweep.rtol, squares)
    for v in range(VECTORS):
        accepted[v] = at_most(squares[v], splat(1.0))
        whole[v] = accepted[v]
        tried[v] = h[v]
    if layout.has_stop:
        stopped = find_stops(layout, block, squares, accepted, whole) & sweep.active
        park(sweep, stopped)
    measure(sweep, block, whole)
    lanes = row_bits(whole) & sweep.active if sweep.sampling != NULL else 0
    while lanes:
        lane = first_lane(lanes)
        lanes &= lanes - 1
        sample_step(layout, block, lane, sweep.points[lane], sweep.sampling)

    cdef Verdict verdict = control(layout, block, squares, accepted, sweep.patience)
    copy_rows(part(layout, Part.COMMITS), block, accepted)
    sweep.stepper.accept(layout, block, accepted)
    verdict.arrived &= sweep.active & ~stopped
    cdef uint64_t ended = verdict.arrived | stopped
    verdict.underflowed &= sweep.active & ~ended
    verdict.too_slow &= sweep.active & ~ended
    if verdict.underflowed | verdict.too_slow:
        ended |= give_up(sweep, verdict, squares, tried, row_bits(accepted))
    lanes = verdict.arrived
    while lanes:
        lane = first_lane(lanes)
        lanes &= lanes - 1
        report(sweep, block, lane, sweep.points[lane], Status.OK, True)
    if ended:
        refill(sweep, ended)


cdef bint advance_for(Sweep* sweep, Py_ssize_t rounds) noexcept nogil:
    """Returns whether any points are left."""
    while sweep.active and rounds:
        advance(sweep)
        rounds -= 1
    if not sweep.active and sweep.parked_count:
        finish_parked(sweep)
    return sweep.active != 0
