# Writes out the results of lanes that have ended. They are worked out a vector at a time, as neighbours end together.

cdef double VARIATION_FLOOR = 1e-6  # the share of its square that a state counts as varying by, however little it moves
cdef double NEAREST_LEVEL = 1e-6  # as a share of the state; what is nearer to its level than this is rounding


cdef struct Ended:
    # Some lanes of one vector.
    int v
    uint64_t lanes
    const Py_ssize_t* points


cdef inline void scatter(double* target, Py_ssize_t stride, Ended ended, vec values) noexcept nogil:
    cdef double[WIDTH] numbers
    cdef uint64_t lanes = ended.lanes
    cdef int i
    store(numbers, values)
    while lanes:
        i = first_lane(lanes)
        lanes &= lanes - 1
        target[stride * ended.points[i]] = numbers[i]


cdef inline vec time_counted(char* block, const Pair* pair, int v) noexcept nogil:
    cdef vec elapsed = slot(block, Slot.ELAPSED)[v]
    return elapsed if pair.after < 0 else elapsed - row(block, pair.after)[v]


cdef inline uint64_t ended_uncounted(const Layout* layout, char* block, int v) noexcept nogil:
    """The lanes of a vector that have ended before their error began to count."""
    cdef Table pairs = part(layout, Part.PAIRS)
    cdef const Pair* pair = <const Pair*>pairs.entries
    if not pairs.count or pair.after < 0:
        return 0
    return lane_bits(at_most(time_counted(block, pair, v), splat(0.0)), 0)


cdef inline vec whole_square(char* block, const Pair* pair, int v) noexcept nogil:
    """Four times the integral of the full model's square."""
    cdef vec size = row(block, pair.size)[v], mean
    if pair.mean < 0:
        return size
    mean = row(block, pair.mean)[v]
    return size + 4.0 * time_counted(block, pair, v) * mean * mean


cdef inline vec divisor(char* block, const Pair* pair, int v) noexcept nogil:
    """What a pair's squared difference is relative to."""
    cdef vec size = row(block, pair.size)[v], distance, from_level
    if pair.mean < 0:
        return size
    distance = vabs(row(block, pair.mean)[v])
    if pair.level >= 0:
        from_level = vabs(row(block, pair.mean)[v] - row(block, pair.level)[v])
        distance = vmin(vmax(from_level, NEAREST_LEVEL * distance), distance)
    return size + VARIATION_FLOOR * (size + 4.0 * time_counted(block, pair, v) * distance * distance)


cdef inline vec largest_error(const Layout* layout, char* block, int v) noexcept nogil:
    """Over the pairs, or else over the samples' deviations. NaN if a sum has overflowed."""
    cdef Table pairs = part(layout, Part.PAIRS), samples = part(layout, Part.SAMPLES)
    cdef const Pair* pair
    cdef const Sample* sample
    cdef vec largest = splat(0.0), difference, size
    cdef mask finite = every_lane()
    for pair in (<const Pair*>pairs.entries)[:pairs.count]:
        difference, size = row(block, pair.difference)[v], divisor(block, pair, v)
        finite = both(finite, is_finite(difference + size))
        largest = select(less(splat(0.0), difference), vmax(difference / size, largest), largest)
    for sample in (<const Sample*>samples.entries)[:samples.count]:
        difference = row(block, sample.total)[v]
        finite = both(finite, is_finite(difference))
        largest = vmax(difference, largest)
    return select(finite, largest, splat(libm.NAN))


cdef inline void report_sizes(const Task* task, char* block, Ended ended) noexcept nogil:
    """The square of each state's size over the size that its tolerance assumed.

    The size is what the result depends on: the root mean square of a compared state, the largest value
    asked for of a sampled one, and otherwise the peak.
    """
    cdef Table sizes = part(&task.layout, Part.SIZES)
    cdef const Pair* pairs = <const Pair*>part(&task.layout, Part.PAIRS).entries
    cdef const Sample* samples = <const Sample*>part(&task.layout, Part.SAMPLES).entries
    cdef const Size* entry
    cdef double* target = task.sizes
    cdef vec expected, size
    cdef int v = ended.v
    for entry in (<const Size*>sizes.entries)[:sizes.count]:
        expected = row(block, entry.expected)[v]
        if entry.pair >= 0:
            size = 4.0 * time_counted(block, pairs + entry.pair, v) * expected * expected
            size = whole_square(block, pairs + entry.pair, v) / size
        else:
            size = row(block, samples[entry.sample].total)[v] if entry.sample >= 0 else splat(0.0)
            size = select(less(splat(0.0), size), size, row(block, entry.peak)[v]) / expected
            size *= size
        scatter(target, sizes.count, ended, size)
        target += 1


cdef void report_integrals(const Task* task, char* block, Ended ended) noexcept nogil:
    cdef Table pairs = part(&task.layout, Part.PAIRS)
    cdef const Pair* pair
    cdef double* target = task.integrals
    for pair in (<const Pair*>pairs.entries)[:pairs.count]:
        scatter(target, 4 * pairs.count, ended, 0.25 * row(block, pair.difference)[ended.v])
        scatter(target + 1, 4 * pairs.count, ended, 0.25 * divisor(block, pair, ended.v))
        scatter(target + 2, 4 * pairs.count, ended, 0.25 * whole_square(block, pair, ended.v))
        scatter(
            target + 3, 4 * pairs.count, ended, splat(libm.NAN) if pair.mean < 0 else row(block, pair.mean)[ended.v]
        )
        target += 4


cdef void report(
    const Task* task, char* block, uint64_t lanes, const Py_ssize_t* points, Status status, const Endings* endings
) noexcept nogil:
    """Each lane ends for its reason among `endings`, or else with `status`, where OK means at the end of its span."""
    cdef const Layout* layout = &task.layout
    cdef double[WIDTH] errors
    cdef Ended ended
    cdef Py_ssize_t point
    cdef uint64_t left, uncounted
    cdef vec end
    cdef int v, i
    while lanes:
        v = first_lane(lanes) // WIDTH
        ended = Ended(v, lanes >> v * WIDTH & ONE_VECTOR, points + v * WIDTH)
        lanes ^= ended.lanes << v * WIDTH
        store(errors, largest_error(layout, block, v))
        left, uncounted = ended.lanes, ended_uncounted(layout, block, v)
        while left:
            i = first_lane(left)
            left &= left - 1
            point = ended.points[i]
            if endings != NULL:
                status = <Status>endings.reasons[v * WIDTH + i]
                if task.culprit != NULL:
                    task.culprit[point] = endings.culprits[v * WIDTH + i]
            task.error[point] = errors[i] if status == Status.OK else libm.NAN
            task.status[point] = Status.NOT_FINITE if status == Status.OK and errors[i] != errors[i] else status
            if uncounted >> i & 1 and status == Status.OK:
                task.error[point], task.status[point] = libm.NAN, Status.STOPPED_AT_START
        if endings == NULL and status == Status.OK:
            end = given(layout, block, Given.END_FULL)[v]
        else:
            end = given(layout, block, Given.END_UNIT)[v] * slot(block, Slot.ELAPSED)[v]
            end += given(layout, block, Given.END_ORIGIN)[v]
        scatter(task.end, 1, ended, end)
        if task.sizes != NULL:
            report_sizes(task, block, ended)
        if task.integrals != NULL:
            report_integrals(task, block, ended)
        if task.steps != NULL:
            scatter(task.steps, 1, ended, slot(block, Slot.STEPS)[v])


cdef inline void report_endings(
    const Task* task, char* block, uint64_t lanes, const Py_ssize_t* points, const Endings* endings
) noexcept nogil:
    report(task, block, lanes & endings.lanes, points, Status.OK, endings)
