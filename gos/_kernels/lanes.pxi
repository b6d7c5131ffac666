# Moves points into lanes and out of them.
#
# Points are set up a row at a time in the staging block, and copied into the first stepper's lanes as those fall
# free. A point that changes stepper waits in the other's queue. No lane's arithmetic depends on another's.

cdef enum:
    # New points are admitted only while fewer than a row wait, so no more than four rows are ever under way.
    QUEUE_LENGTH = 4 * LANES

cdef double IDLE_SHARE = 0.04  # of all lanes' steps, which may be spent waiting for the rest of a vector to end


cdef struct Crew:
    # A stepper with its block of lanes.
    const Stepper* stepper
    Native native
    double spare_steps  # what is left of the share of its lanes' steps that may be idle
    char* block
    uint64_t active
    uint64_t creeping  # the lanes whose next step is to be over an edge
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
    Py_ssize_t[LANES] staged_points
    Endings unable  # the staged points that end at their start

    char* parked
    int parked_count
    Py_ssize_t[LANES] parked_points
    int[LANES] parked_from  # the crew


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


cdef void write_outputs(const Task* task, char* block, double* results, int count) noexcept nogil:
    cdef Table outputs = part(&task.layout, Part.OUTPUTS)
    cdef Py_ssize_t i
    for i in range(outputs.count):
        memcpy(results + i * task.count, row(block, (<const OneRow*>outputs.entries)[i].row), 8 * count)


cdef void evaluate_setup(const Task* task, char* memory, double* results) noexcept nogil:
    """Run only the setup tape, and write its outputs as [output, point]."""
    cdef char* block = new_block(&task.layout, memory)
    cdef Py_ssize_t first = 0
    cdef int count
    while first < task.count:
        count = min(task.count - first, <int>LANES)
        load_inputs(task, block, first, count)
        run_tape(part(&task.layout, Part.SETUP), block)
        write_outputs(task, block, results + first, count)
        first += count


cdef void stage_points(Sweep* sweep) noexcept nogil:
    """Compute the initial values, switches, rates and steps of the next row of points."""
    cdef const Task* task = &sweep.task
    cdef const Layout* layout = &task.layout
    cdef char* block = sweep.staging
    cdef mask[VECTORS] defined
    cdef uint64_t empty = 0
    cdef int count = min(task.count - sweep.next_point, <int>LANES), lane, v
    load_inputs(task, block, task.offset + sweep.next_point, count)
    run_tape(part(layout, Part.SETUP), block)
    sweep.unable.lanes = 0
    for v in range(VECTORS):
        defined[v] = both(is_finite(given(layout, block, Given.SPAN)[v]), are_finite(layout, block, v, False))
        empty |= lane_bits(at_most(given(layout, block, Given.SPAN)[v], splat(0.0)), v)
    note_endings(&sweep.unable, ALL_LANES & ~row_bits(defined), Status.NOT_FINITE, NULL)
    if layout.has_constraints:
        set_switches(layout, block, defined)
        if part(layout, Part.RELAX).count:
            relax(layout, block, defined)
        make_consistent(layout, block, defined, &sweep.unable)
    for lane in range(LANES):
        sweep.staged_points[lane] = sweep.next_point + lane
    if task.sampling != NULL or layout.has_updates:
        for lane in range(count if task.sampling != NULL else 0):
            skip_earlier_samples(layout, block, lane, task.sampling)
        pass_instant(task, block, defined, sweep.staged_points, ALL_LANES >> (LANES - count), &sweep.unable)
    check_stop(layout, block, ALL_LANES, Status.STOPPED_AT_START, &sweep.unable)
    note_endings(&sweep.unable, empty, Status.STOPPED_AT_START, NULL)
    sweep.crews[0].stepper.prepare(layout, block)
    choose_first_step(layout, block)
    for v in range(VECTORS):
        defined[v] = are_finite(layout, block, v, True)
    note_endings(&sweep.unable, ALL_LANES & ~row_bits(defined), Status.NOT_FINITE, NULL)
    report_endings(task, block, ALL_LANES >> (LANES - count), sweep.staged_points, &sweep.unable)


cdef inline mask are_finite(const Layout* layout, char* block, int v, bint of_rates) noexcept nogil:
    cdef Table states = part(layout, Part.STATES)
    cdef const StateRows* state
    cdef mask finite = every_lane()
    for state in (<const StateRows*>states.entries)[:states.count]:
        finite = both(finite, is_finite(row(block, state.rate if of_rates else state.value)[v]))
    return finite


cdef inline uint64_t whole_runs(uint64_t lanes, int length) noexcept nogil:
    """Those of the lanes that fill a run of this length, where the row is cut into such runs."""
    cdef uint64_t run = ALL_LANES >> (LANES - length), whole = 0
    cdef int first = 0
    while first < LANES:
        if not ~lanes >> first & run:
            whole |= run << first
        first += length
    return whole


cdef void admit(Sweep* sweep) noexcept nogil:
    """Give the first stepper's free lanes the next points that can start.

    Neighbouring points tend to end together, and a whole vector costs no more to fill or report than one lane.
    So free lanes wait for the rest of their vector, as long as that wastes little.
    """
    cdef const Task* task = &sweep.task
    cdef Crew* crew = sweep.crews
    cdef uint64_t lanes = ALL_LANES & ~crew.active
    cdef int lane, source, count, i
    if crew.spare_steps > 0:
        lanes = whole_runs(lanes, <int>WIDTH) if crew.native.steps == NULL else whole_runs(lanes, crew.native.lanes)
    while lanes and sweep.next_point < task.count:
        source, lane = sweep.next_point % LANES, first_lane(lanes)
        if source == 0:
            stage_points(sweep)
        count = min(<int>(WIDTH - lane % WIDTH), <int>(LANES - source), task.count - sweep.next_point)
        count = run_length(~sweep.unable.lanes, source, run_length(lanes, lane, count))
        if not count:
            sweep.next_point += 1
            continue
        for i in range(count):
            crew.points[lane + i] = sweep.next_point + i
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
        lane = first_lane(freed)
        freed &= freed - 1
        # A lane that may be idle for long rests on a real point: zeros would keep the functions on their slow paths.
        if crew != sweep.crews or sweep.next_point == sweep.task.count:
            copy_lanes(part(layout, Part.CARRIED), sweep.staging, LANES - 1, crew.block, lane, 1)
        cell(crew.block, Slot.STEP, lane)[0] = 0
