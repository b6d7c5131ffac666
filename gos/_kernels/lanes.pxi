# Moves points into lanes and out of them.
#
# Points are set up a row at a time in the staging block, and copied into the first stepper's lanes as those fall
# free. A point that changes stepper waits in the other's queue. No lane's arithmetic depends on another's.

cdef enum:
    # New points are admitted only while fewer than a row wait, so no more than three rows are ever under way.
    QUEUE_LENGTH = 3 * LANES


cdef struct Crew:
    # A stepper with its block of lanes.
    const Stepper* stepper
    char* block
    uint64_t active
    Py_ssize_t[LANES] points
    int waiting
    Py_ssize_t[QUEUE_LENGTH] queued_points
    double* queue  # [place, carried row]


cdef struct Sweep:
    Task task
    Crew[2] crews  # the second has no stepper if the program has only one
    int turn

    char* staging
    Py_ssize_t next_point
    uint64_t unable  # the staged points that end at their start
    unsigned char[LANES] reasons

    char* parked
    int parked_count
    Py_ssize_t[LANES] parked_points


cdef void load_inputs(const Task* task, char* block, Py_ssize_t first, int count) noexcept nogil:
    """Load `count` points, and repeat the last in the other lanes."""
    cdef Table rows = part(&task.layout, Part.INPUTS)
    cdef const Input* source = task.inputs
    cdef const OneRow* entry
    cdef double* lanes
    cdef Py_ssize_t index, left
    cdef int lane
    for entry in (<const OneRow*>rows.entries)[:rows.count]:
        lanes = lanes_of(block, entry.row)
        if source.length > 1:
            index, left = first // source.stride % source.length, source.stride - first % source.stride
            for lane in range(count):
                lanes[lane] = source.values[index]
                left -= 1
                if left == 0:
                    index, left = index + 1 if index + 1 < source.length else 0, source.stride
            for lane in range(count, LANES):
                lanes[lane] = lanes[count - 1]
        elif first == task.offset:  # it stays in place for the later rows
            for lane in range(LANES):
                lanes[lane] = source.values[0]
        source += 1


cdef void evaluate_setup(const Task* task, char* memory, double* results) noexcept nogil:
    """Run only the setup tape, and write its outputs as [output, point]."""
    cdef char* block = new_block(&task.layout, memory)
    cdef Table outputs = part(&task.layout, Part.OUTPUTS)
    cdef Py_ssize_t first = 0, i
    cdef int count
    while first < task.count:
        count = min(task.count - first, <int>LANES)
        load_inputs(task, block, first, count)
        run_tape(part(&task.layout, Part.SETUP), block)
        for i in range(outputs.count):
            memcpy(results + i * task.count + first, row(block, (<const OneRow*>outputs.entries)[i].row), 8 * count)
        first += count


cdef void rule_out(Sweep* sweep, uint64_t lanes, Status reason) noexcept nogil:
    """The first reason that is given for a lane counts."""
    lanes &= ~sweep.unable
    sweep.unable |= lanes
    while lanes:
        sweep.reasons[first_lane(lanes)] = reason
        lanes &= lanes - 1


cdef void stage_points(Sweep* sweep) noexcept nogil:
    """Compute the initial values, rates and steps of the next row of points."""
    cdef const Layout* layout = &sweep.task.layout
    cdef char* block = sweep.staging
    cdef Table states = part(layout, Part.STATES)
    cdef const StateRows* state
    cdef const vec* span = given(layout, block, Given.SPAN)
    cdef mask[VECTORS] defined, stopped
    cdef vec gap
    cdef int v
    cdef int count = min(sweep.task.count - sweep.next_point, <int>LANES)
    load_inputs(&sweep.task, block, sweep.task.offset + sweep.next_point, count)
    run_tape(part(layout, Part.SETUP), block)
    sweep.unable = 0
    for v in range(VECTORS):
        defined[v] = is_finite(span[v])
        for state in (<const StateRows*>states.entries)[:states.count]:
            defined[v] = both(defined[v], is_finite(row(block, state.value)[v]))
    rule_out(sweep, ALL_LANES & ~row_bits(defined), Status.NOT_FINITE)
    if layout.has_constraints:
        if part(layout, Part.RELAX).count:
            relax(layout, block, defined)
        rule_out(sweep, solve_constraints(layout, block, defined), Status.STIFF)
        rule_out(sweep, row_bits(defined), Status.NO_SOLUTION)
    sweep.crews[0].stepper.prepare(layout, block)
    run_tape(part(layout, Part.START_STOP), block)
    choose_first_step(layout, block)
    for v in range(VECTORS):
        gap = slot(block, Slot.GAP)[v] if layout.has_stop else splat(1.0)
        stopped[v] = both(equal(gap, gap), either(negated(is_open(gap)), at_most(span[v], splat(0.0))))
        defined[v] = equal(gap, gap)
        for state in (<const StateRows*>states.entries)[:states.count]:
            defined[v] = both(defined[v], is_finite(row(block, state.rate)[v]))
    rule_out(sweep, row_bits(stopped), Status.STOPPED_AT_START)
    rule_out(sweep, ALL_LANES & ~row_bits(defined), Status.NOT_FINITE)


cdef inline void report(
    const Task* task, char* block, int lane, Py_ssize_t point, Status status, bint arrived
) noexcept nogil:
    cdef const Layout* layout = &task.layout
    cdef double error = largest_error(layout, block, lane) if status == Status.OK else libm.NAN
    task.error[point] = error
    task.status[point] = Status.NOT_FINITE if status == Status.OK and error != error else status
    if arrived:
        task.end[point] = given_cell(layout, block, Given.END_FULL, lane)
    else:
        task.end[point] = (
            given_cell(layout, block, Given.END_ORIGIN, lane)
            + given_cell(layout, block, Given.END_UNIT, lane) * cell(block, Slot.ELAPSED, lane)[0]
        )
    if task.sizes != NULL:
        report_sizes(layout, block, lane, task.sizes + point * part(layout, Part.SIZES).count)
    if task.steps != NULL:
        task.steps[point] = cell(block, Slot.STEPS, lane)[0]


cdef void end_at_start(Sweep* sweep, int source) noexcept nogil:
    cdef const Task* task = &sweep.task
    cdef Status status = <Status>sweep.reasons[source]
    if task.sampling != NULL and status == Status.STOPPED_AT_START:
        sample_start(&task.layout, sweep.staging, source, sweep.next_point, task.sampling)
    if task.unsolved != NULL and status == Status.NO_SOLUTION:
        task.unsolved[sweep.next_point] = worst_constraint(&task.layout, sweep.staging, source)
    report(task, sweep.staging, source, sweep.next_point, status, False)
    sweep.next_point += 1


cdef void admit(Sweep* sweep) noexcept nogil:
    """Give the first stepper's free lanes the next points that can start.

    Neighbouring points tend to end together, so lanes are filled in runs.
    """
    cdef const Task* task = &sweep.task
    cdef Crew* crew = sweep.crews
    cdef uint64_t lanes = ALL_LANES & ~crew.active
    cdef int lane, source, count, i
    while lanes and sweep.next_point < task.count:
        source, lane = sweep.next_point % LANES, first_lane(lanes)
        if source == 0:
            stage_points(sweep)
        count = min(<int>(WIDTH - lane % WIDTH), <int>(LANES - source), task.count - sweep.next_point)
        count = run_length(~sweep.unable, source, run_length(lanes, lane, count))
        if not count:
            end_at_start(sweep, source)
            continue
        for i in range(count):
            crew.points[lane + i] = sweep.next_point + i
            if task.sampling != NULL:
                sample_start(&task.layout, sweep.staging, source + i, sweep.next_point + i, task.sampling)
        copy_lanes(part(&task.layout, Part.CARRIED), sweep.staging, source, crew.block, lane, count)
        sweep.next_point += count
        crew.active |= ((1ULL << count) - 1) << lane
        lanes &= ~crew.active


cdef void enqueue(const Layout* layout, Crew* crew, char* block, int lane, Py_ssize_t point) noexcept nogil:
    cdef Table carried = part(layout, Part.CARRIED)
    cdef double* place = crew.queue + crew.waiting * carried.count
    cdef Py_ssize_t i
    for i in range(carried.count):
        place[i] = lanes_of(block, (<const OneRow*>carried.entries)[i].row)[lane]
    crew.queued_points[crew.waiting] = point
    crew.waiting += 1


cdef void dequeue(const Layout* layout, Crew* crew) noexcept nogil:
    """Fill free lanes from the queue."""
    cdef Table carried = part(layout, Part.CARRIED)
    cdef const double* place
    cdef Py_ssize_t i
    cdef int lane
    while crew.waiting and crew.active != ALL_LANES:
        crew.waiting -= 1
        lane, place = first_lane(~crew.active), crew.queue + crew.waiting * carried.count
        for i in range(carried.count):
            lanes_of(crew.block, (<const OneRow*>carried.entries)[i].row)[lane] = place[i]
        crew.points[lane] = crew.queued_points[crew.waiting]
        crew.active |= 1ULL << lane


cdef void refill(Sweep* sweep, Crew* crew, uint64_t freed) noexcept nogil:
    """Fill whichever lanes can be filled, and let the others that `crew` has just freed rest."""
    cdef const Layout* layout = &sweep.task.layout
    cdef int lane
    crew.active &= ~freed
    dequeue(layout, &sweep.crews[0])
    dequeue(layout, &sweep.crews[1])
    if sweep.crews[0].waiting + sweep.crews[1].waiting < LANES:
        admit(sweep)
    freed &= ~crew.active
    while freed:
        # An idle lane rests on a real point: zeros would keep the functions on their slow paths.
        lane = first_lane(freed)
        freed &= freed - 1
        copy_lanes(part(layout, Part.CARRIED), sweep.staging, LANES - 1, crew.block, lane, 1)
        cell(crew.block, Slot.STEP, lane)[0] = 0
