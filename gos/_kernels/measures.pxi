# What is taken from each accepted step: the error integrals, and values at given times.

cdef inline vec square_integral(Curve c) noexcept nogil:
    """24 times the mean of a curve's square: Simpson's rule on four intervals, plus that rule's remainder.

    The square is a polynomial, so the remainder is known. Without it, a step that covers most of
    the span, as before an early stop, would be wrong by several per cent.
    """
    # Twice the curve is c0 + c1*u + (c2*u^2 + c3*u^3)/4 + q*u^4/8, with u from -1 to 1.
    cdef vec even = c.y0 + c.y1
    cdef vec odd = c.y1 - c.y0
    cdef vec c3 = add_scaled(c.a + c.b, -2.0, odd)
    cdef vec c2 = c.b - c.a - c.q
    cdef vec c1 = add_scaled(odd, -0.25, c3)
    cdef vec c0 = add_scaled(add_scaled(even, -0.25, c2), -0.125, c.q)
    cdef vec inner_even = add_scaled(add_scaled(c0, 1 / 16.0, c2), 1 / 128.0, c.q)
    cdef vec inner_odd = add_scaled(c1, 1 / 16.0, c3)
    cdef vec ends_and_middle = fma(c0, c0, fma(even, even, odd * odd))
    cdef vec simpson = fma(4.0 * inner_even, inner_even, fma(inner_odd, inner_odd, ends_and_middle))
    # The rule overstates six times the mean of u^4 by 1/20, of u^6 by 23/112 and of u^8 by 67/192.
    cdef vec excess = fma(c3, add_scaled((23 / 1792.0) * c3, 1 / 40.0, c1), (1 / 320.0) * c2 * c2)
    return simpson - fma(c.q, add_scaled(add_scaled((67 / 12288.0) * c.q, 23 / 1792.0, c2), 1 / 80.0, c0), excess)


cdef inline void integrate_pairs(const Layout* layout, char* block, const mask* counted) noexcept nogil:
    """Only the ratio of the two integrals is used, so their common factor stays."""
    cdef const vec* h = slot(layout, block, Slot.STEP)
    cdef Table pairs = part(layout, Part.PAIRS)
    cdef const Pair* pair
    cdef CurveView full, reduced
    cdef vec* differences
    cdef vec* sizes
    cdef Curve f, r
    cdef vec difference
    cdef int v
    for pair in (<const Pair*>pairs.entries)[:pairs.count]:
        full, reduced = view_curve(block, &pair.full), view_curve(block, &pair.reduced)
        differences, sizes = row(block, pair.difference), row(block, pair.size)
        for v in range(VECTORS):
            f, r = read_curve(full, v), read_curve(reduced, v)
            difference = square_integral(Curve(r.y0 - f.y0, r.y1 - f.y1, r.a - f.a, r.b - f.b, r.q - f.q))
            sizes[v] = select(counted[v], fma(h[v], square_integral(f), sizes[v]), sizes[v])
            differences[v] = select(counted[v], fma(h[v], difference, differences[v]), differences[v])


cdef inline double largest_error(const Layout* layout, char* block, int lane) noexcept nogil:
    """Over the pairs, or else over the samples' deviations. NaN if a sum has overflowed."""
    cdef Table pairs = part(layout, Part.PAIRS), samples = part(layout, Part.SAMPLES)
    cdef const Pair* pair
    cdef const Sample* sample
    cdef double largest = 0, difference, size
    for pair in (<const Pair*>pairs.entries)[:pairs.count]:
        difference, size = lanes_of(block, pair.difference)[lane], lanes_of(block, pair.size)[lane]
        if not difference + size < libm.INFINITY:
            return libm.NAN
        if difference > 0:
            largest = max(largest, difference / size)
    for sample in (<const Sample*>samples.entries)[:samples.count]:
        difference = lanes_of(block, sample.total)[lane]
        if not difference < libm.INFINITY:
            return libm.NAN
        largest = max(largest, difference)
    return largest


cdef inline void report_sizes(
    const Layout* layout, char* block, int lane, double* sizes, Py_ssize_t point
) noexcept nogil:
    """The mean square of each pair's full model, or the peak of each stored sample: atol must be small beside it."""
    cdef Table pairs = part(layout, Part.PAIRS), samples = part(layout, Part.SAMPLES)
    cdef Py_ssize_t i
    cdef double length = 24 * cell(layout, block, Slot.ELAPSED, lane)[0]
    for i in range(pairs.count):
        sizes[point * pairs.count + i] = lanes_of(block, (<const Pair*>pairs.entries)[i].size)[lane] / length
    for i in range(samples.count):
        sizes[point * samples.count + i] = lanes_of(block, (<const Sample*>samples.entries)[i].total)[lane]


cdef inline void track_peaks(const Layout* layout, char* block, const mask* counted) noexcept nogil:
    cdef Table samples = part(layout, Part.SAMPLES)
    cdef const Sample* sample
    cdef vec* peak
    cdef int v
    for sample in (<const Sample*>samples.entries)[:samples.count]:
        peak = row(block, sample.total)
        for v in range(VECTORS):
            peak[v] = select(counted[v], vmax(vabs(row(block, sample.curve.end)[v]), peak[v]), peak[v])


cdef struct Sampling:
    # Times rise, in the units of `end`. Every array may be read one vector beyond its last entry.
    const double* times
    Py_ssize_t count
    double* values  # [point, sample, time]; NULL to sum the deviations from a reference instead
    const double* reference  # [(offset + point) // repeat, sample, time]
    const double* weights  # likewise
    Py_ssize_t offset, repeat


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
    cdef double t = cell(layout, block, Slot.ELAPSED, lane)[0]
    cdef double h = cell(layout, block, Slot.STEP, lane)[0]
    cdef double origin = cell(layout, block, Slot.END_ORIGIN, lane)[0]
    cdef double unit = cell(layout, block, Slot.END_UNIT, lane)[0]
    cdef double* cursor = cell(layout, block, Slot.CURSOR, lane)
    cdef Py_ssize_t first = <Py_ssize_t>cursor[0], last = sampling.count, j, base
    if cell(layout, block, Slot.SPAN, lane)[0] - t > h:
        if first == last or sampling.times[first] > origin + unit * (t + h):
            return
        last = count_up_to(sampling, first, origin + unit * (t + h), True)
    cursor[0] = last

    cdef Table samples = part(layout, Part.SAMPLES)
    cdef const Sample* sample
    cdef vec precision = splat(cell(layout, block, Slot.PRECISION, lane)[0])
    cdef double per_step = 1 / (unit * h), gain
    cdef double[WIDTH] spill
    cdef Quartic p
    cdef vec value, total
    cdef int i
    base = point if sampling.values != NULL else (sampling.offset + point) // sampling.repeat
    base *= samples.count * sampling.count
    for sample in (<const Sample*>samples.entries)[:samples.count]:
        p = in_powers(read_lane(view_curve(block, &sample.curve), lane))
        gain, total, j = lanes_of(block, sample.gain)[lane], splat(0.0), first
        while j < last:
            value = value_at(p, vmin(((load(sampling.times + j) - origin) - unit * t) * per_step, splat(1.0)))
            if layout.rounding == Op.ROUND_DECIMALS:
                value = rounded_decimals(value, precision)
            elif layout.rounding == Op.ROUND_SIGNIFICANT:
                value = rounded_significant(value, precision)
            value *= gain
            if sampling.values != NULL:
                store(spill, value)
                memcpy(sampling.values + base + j, spill, 8 * min(last - j, <Py_ssize_t>WIDTH))
            else:
                value = vabs(value - load(sampling.reference + base + j)) * load(sampling.weights + base + j)
                total += select(less(load(LANE_NUMBERS), splat(last - j)), value, splat(0.0))
            j += WIDTH
        store(spill, total)
        for i in range(WIDTH):
            lanes_of(block, sample.total)[lane] += spill[i]
        base += sampling.count


cdef void sample_start(
    const Layout* layout, char* block, int lane, Py_ssize_t point, const Sampling* sampling
) noexcept nogil:
    """Skip the times before a lane's start, and store its values at the start, in case it takes no step."""
    cdef double origin = cell(layout, block, Slot.END_ORIGIN, lane)[0]
    cdef Py_ssize_t first = count_up_to(sampling, 0, origin, False), j
    cdef Table samples = part(layout, Part.SAMPLES)
    cdef const Sample* sample
    cdef Py_ssize_t base = point * samples.count * sampling.count
    cdef double value
    cell(layout, block, Slot.CURSOR, lane)[0] = first
    if sampling.values == NULL:
        return
    for sample in (<const Sample*>samples.entries)[:samples.count]:
        value = lanes_of(block, sample.curve.start)[lane] * lanes_of(block, sample.gain)[lane]
        for j in range(first, count_up_to(sampling, first, origin, True)):
            sampling.values[base + j] = value
        base += sampling.count
