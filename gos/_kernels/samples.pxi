# Values at given times: stored, or compared with a reference.

cdef Py_ssize_t count_up_to(const Sampling* sampling, Py_ssize_t low, double time, bint inclusive) noexcept nogil:
    cdef Py_ssize_t high = sampling.count, middle
    while low < high:
        middle = (low + high) >> 1
        if sampling.times[middle] < time or (inclusive and sampling.times[middle] == time):
            low = middle + 1
        else:
            high = middle
    return low


cdef void sample_step(
    const Layout* layout, char* block, int lane, Py_ssize_t point, const Sampling* sampling
) noexcept nogil:
    """Evaluate one lane's curves at the times within its step. Here the vectors run over times, not lanes."""
    cdef double t = cell(block, Slot.ELAPSED, lane)[0]
    cdef double h = cell(block, Slot.STEP, lane)[0]
    cdef double origin = given_cell(layout, block, Given.END_ORIGIN, lane)
    cdef double unit = given_cell(layout, block, Given.END_UNIT, lane)
    cdef double* cursor = cell(block, Slot.CURSOR, lane)
    cdef Py_ssize_t first = <Py_ssize_t>cursor[0], last = sampling.count, j, base
    if given_cell(layout, block, Given.SPAN, lane) - t > h:
        if first == last or sampling.times[first] > origin + unit * (t + h):
            return
        last = count_up_to(sampling, first, origin + unit * (t + h), True)
    cursor[0] = last

    cdef Table samples = part(layout, Part.SAMPLES)
    cdef const Sample* sample
    cdef vec precision = splat(given_cell(layout, block, Given.PRECISION, lane))
    cdef double per_step = 1 / (unit * h), gain
    cdef double[NATIVE_WIDTH] spill
    cdef double* total
    cdef Quartic p
    cdef vec value
    cdef vec[NATIVE_WIDTH] totals  # so that a block of one lane adds in the same order as the others
    cdef vec* partial
    cdef mask due
    cdef int i
    base = point if sampling.values != NULL else (sampling.offset + point) // sampling.repeat
    base *= samples.count * sampling.count
    for sample in (<const Sample*>samples.entries)[:samples.count]:
        p = in_powers(read_lane(view_curve(block, &sample.curve), lane))
        gain, total, j = lanes_of(block, sample.gain)[lane], lanes_of(block, sample.total) + lane, first
        memset(totals, 0, sizeof(totals))
        while j < last:
            value = value_at(p, vmin(((load(sampling.times + j) - origin) - unit * t) * per_step, splat(1.0)))
            if layout.rounding == Op.ROUND_DECIMALS:
                value = rounded_decimals(value, precision)
            elif layout.rounding == Op.ROUND_SIGNIFICANT:
                value = rounded_significant(value, precision)
            if sampling.values != NULL:
                store(spill, value)
                for i in range(min(last - j, <Py_ssize_t>WIDTH)):
                    sampling.values[base + j + i] = spill[i] * gain
                    total[0] = max(total[0], libm.fabs(spill[i]))
            else:
                value = vabs(value * gain - load(sampling.reference + base + j)) * load(sampling.weights + base + j)
                due, partial = less(load(LANE_NUMBERS), splat(last - j)), totals + (j - first) % NATIVE_WIDTH
                partial[0] += select(due, value, splat(0.0))
            j += WIDTH
        if sampling.values == NULL:
            memcpy(spill, totals, sizeof(spill))
            for i in range(NATIVE_WIDTH):
                total[0] += spill[i]
        base += sampling.count


cdef void sample_start(
    const Layout* layout, char* block, int lane, Py_ssize_t point, const Sampling* sampling
) noexcept nogil:
    """Skip the times before a lane's start, and store its values at the start, in case it takes no step."""
    cdef double origin = given_cell(layout, block, Given.END_ORIGIN, lane)
    cdef Py_ssize_t first = count_up_to(sampling, 0, origin, False), j
    cdef Table samples = part(layout, Part.SAMPLES)
    cdef const Sample* sample
    cdef Py_ssize_t base = point * samples.count * sampling.count
    cdef double value
    cell(block, Slot.CURSOR, lane)[0] = first
    if sampling.values == NULL:
        return
    for sample in (<const Sample*>samples.entries)[:samples.count]:
        value = lanes_of(block, sample.curve.start)[lane] * lanes_of(block, sample.gain)[lane]
        for j in range(first, count_up_to(sampling, first, origin, True)):
            sampling.values[base + j] = value
        base += sampling.count
