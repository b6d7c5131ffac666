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


cdef inline double sample_time(const Layout* layout, char* block, int lane, double elapsed) noexcept nogil:
    return given_cell(layout, block, Given.END_ORIGIN, lane) + given_cell(layout, block, Given.END_UNIT, lane) * elapsed


cdef inline double lane_slack(const Layout* layout, char* block, int lane, double elapsed) noexcept nogil:
    return layout.slack * elapsed + given_cell(layout, block, Given.START_SLACK, lane)


cdef void sample_step(
    const Layout* layout, char* block, int lane, Py_ssize_t point, const Sampling* sampling
) noexcept nogil:
    """Take the samples within a lane's step. Those at its end wait for any event that happens there."""
    cdef double t = cell(block, Slot.ELAPSED, lane)[0], h = cell(block, Slot.STEP, lane)[0]
    cdef Py_ssize_t first = <Py_ssize_t>cell(block, Slot.CURSOR, lane)[0], last = sampling.count
    cdef double until = t + h - lane_slack(layout, block, lane, t + h) if layout.has_updates else t + h
    if layout.has_updates or given_cell(layout, block, Given.SPAN, lane) - t > h:
        until = sample_time(layout, block, lane, until)
        if first == last or sampling.times[first] > until:
            return
        last = count_up_to(sampling, first, until, True)
    take_samples(layout, block, lane, point, sampling, last, h)


cdef void sample_instant(
    const Layout* layout, char* block, int lane, Py_ssize_t point, const Sampling* sampling
) noexcept nogil:
    """Take the samples at a lane's present time, from its present state."""
    cdef double t = cell(block, Slot.ELAPSED, lane)[0]
    cdef double until = t + lane_slack(layout, block, lane, t)
    cdef Py_ssize_t first = <Py_ssize_t>cell(block, Slot.CURSOR, lane)[0], last = sampling.count
    if t == 0 or until < given_cell(layout, block, Given.SPAN, lane):
        last = count_up_to(sampling, first, sample_time(layout, block, lane, until), True)
    if last > first:
        take_samples(layout, block, lane, point, sampling, last, 0.0)


cdef inline void skip_earlier_samples(
    const Layout* layout, char* block, int lane, const Sampling* sampling
) noexcept nogil:
    cell(block, Slot.CURSOR, lane)[0] = count_up_to(sampling, 0, sample_time(layout, block, lane, 0.0), False)


cdef void take_samples(
    const Layout* layout, char* block, int lane, Py_ssize_t point, const Sampling* sampling, Py_ssize_t last, double h
) noexcept nogil:
    """Up to `last`, on the curves of a step of length h, or with none at the state. Vectors here run over times."""
    cdef double t = cell(block, Slot.ELAPSED, lane)[0]
    cdef double origin = given_cell(layout, block, Given.END_ORIGIN, lane)
    cdef double unit = given_cell(layout, block, Given.END_UNIT, lane)
    cdef Py_ssize_t first = <Py_ssize_t>cell(block, Slot.CURSOR, lane)[0], j, base
    cell(block, Slot.CURSOR, lane)[0] = last
    cdef Table samples = part(layout, Part.SAMPLES)
    cdef const Sample* sample
    cdef vec precision = splat(given_cell(layout, block, Given.PRECISION, lane))
    cdef double per_step = 1 / (unit * h) if h else 0, gain
    cdef vec zero = splat(0.0)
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
        if h:
            p = in_powers(read_lane(view_curve(block, &sample.curve), lane))
        else:
            p = Quartic(splat(lanes_of(block, sample.curve.start)[lane]), zero, zero, zero, zero)
        gain, total, j = lanes_of(block, sample.gain)[lane], lanes_of(block, sample.total) + lane, first
        memset(totals, 0, sizeof(totals))
        while j < last:
            value = value_at(p, vmin(((load(sampling.times + j) - origin) - unit * t) * per_step, splat(1.0)))
            if layout.rounding != Op.COPY:
                value = rounded(layout.rounding, value, precision)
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
