# What is taken from each accepted step: the error integrals, and values at given times.

cdef inline vec mean_square(vec y0, vec y1, vec a, vec b, vec q) noexcept nogil:
    """The mean of a curve's square: Simpson's rule on four intervals, plus that rule's remainder.

    The square is a polynomial, so the remainder is known. Without it, a step that covers most of
    the span, as before an early stop, would be wrong by several per cent.
    """
    # The curve is c0 + c1*u + ... + c4*u^4, with u from -1 to 1.
    cdef vec even = 0.5 * (y0 + y1)
    cdef vec odd = 0.5 * (y1 - y0)
    cdef vec c4 = 0.0625 * q
    cdef vec c3 = add_scaled(0.125 * (a + b), -0.5, odd)
    cdef vec c2 = 0.125 * (b - a - q)
    cdef vec c1 = odd - c3
    cdef vec c0 = even - c2 - c4
    cdef vec inner_even = add_scaled(add_scaled(c0, 0.25, c2), 0.0625, c4)
    cdef vec inner_odd = add_scaled(c1, 0.25, c3)
    cdef vec ends_and_middle = fma(even, even, fma(odd, odd, c0 * c0))
    cdef vec simpson = fma(4.0 * inner_even, inner_even, fma(inner_odd, inner_odd, ends_and_middle))
    # Six times the rule's error is 1/20 for u^4, 23/112 for u^6 and 67/192 for u^8.
    cdef vec excess = c4 * add_scaled(add_scaled((67 / 192.0) * c4, 23 / 56.0, c2), 1 / 10.0, c0)
    excess = fma(c3, add_scaled((23 / 112.0) * c3, 1 / 10.0, c1), excess)
    return (simpson - fma((1 / 20.0) * c2, c2, excess)) * (1 / 6.0)


cdef inline void integrate_pairs(const Layout* layout, char* block, const mask* counted) noexcept nogil:
    cdef const vec* h = slot(layout, block, Slot.STEP)
    cdef Table table = part(layout, <int>Part.PAIRS)
    cdef const int* entry = table.first
    cdef const vec* full[CURVE]
    cdef const vec* reduced[CURVE]
    cdef vec* differences
    cdef vec* sizes
    cdef vec size, difference
    cdef int v
    while entry < table.end:
        for v in range(CURVE):
            full[v], reduced[v] = row(block, entry[v]), row(block, entry[CURVE + v])
        differences, sizes = row(block, entry[10]), row(block, entry[11])
        for v in range(VECTORS):
            size = mean_square(full[0][v], full[1][v], full[2][v], full[3][v], full[4][v])
            difference = mean_square(
                reduced[0][v] - full[0][v], reduced[1][v] - full[1][v], reduced[2][v] - full[2][v],
                reduced[3][v] - full[3][v], reduced[4][v] - full[4][v],
            )
            sizes[v] = select(counted[v], fma(h[v], size, sizes[v]), sizes[v])
            differences[v] = select(counted[v], fma(h[v], difference, differences[v]), differences[v])
        entry += 12


cdef inline double largest_error(const Layout* layout, char* block, int lane) noexcept nogil:
    """Over the pairs, or else over the samples' deviations. NaN if a sum has overflowed."""
    cdef Table table = part(layout, <int>Part.PAIRS)
    cdef const int* entry = table.first
    cdef double largest = 0, difference, size
    while entry < table.end:
        difference, size = lanes_of(block, entry[10])[lane], lanes_of(block, entry[11])[lane]
        if not difference + size < libm.INFINITY:
            return libm.NAN
        if difference > 0:
            largest = max(largest, difference / size)
        entry += 12
    table = part(layout, <int>Part.SAMPLES)
    entry = table.first
    while entry < table.end:
        difference = lanes_of(block, entry[6])[lane]
        if not difference < libm.INFINITY:
            return libm.NAN
        largest = max(largest, difference)
        entry += 7
    return largest


cdef struct Sampling:
    # Times rise, in the units of `end`. Every array may be read one vector beyond its last entry.
    const double* times
    Py_ssize_t count
    double* values  # [point, sample, time]; NULL to sum the deviations from a reference instead
    const double* reference  # [(offset + point) // repeat, sample, time]
    const double* weights  # likewise
    Py_ssize_t offset, repeat


cdef double[8] LANE_NUMBERS = list(range(8))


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

    cdef Table table = part(layout, <int>Part.SAMPLES)
    cdef const int* entry = table.first
    cdef vec precision = splat(cell(layout, block, Slot.PRECISION, lane)[0])
    cdef double per_step = 1 / (unit * h), gain
    cdef double[WIDTH] spill
    cdef Quartic p
    cdef vec value, total
    cdef int i
    base = point if sampling.values != NULL else (sampling.offset + point) // sampling.repeat
    base *= (table.end - entry) // 7 * sampling.count
    while entry < table.end:
        p = in_powers(
            splat(lanes_of(block, entry[0])[lane]), splat(lanes_of(block, entry[1])[lane]),
            splat(lanes_of(block, entry[2])[lane]), splat(lanes_of(block, entry[3])[lane]),
            splat(lanes_of(block, entry[4])[lane]),
        )
        gain, total, j = lanes_of(block, entry[5])[lane], splat(0.0), first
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
            lanes_of(block, entry[6])[lane] += spill[i]
        base += sampling.count
        entry += 7


cdef void sample_start(
    const Layout* layout, char* block, int lane, Py_ssize_t point, const Sampling* sampling
) noexcept nogil:
    """Skip the times before a lane's start, and store its values at the start, in case it takes no step."""
    cdef double origin = cell(layout, block, Slot.END_ORIGIN, lane)[0]
    cdef Py_ssize_t first = count_up_to(sampling, 0, origin, False), j
    cdef Table table = part(layout, <int>Part.SAMPLES)
    cdef const int* entry = table.first
    cdef Py_ssize_t base = point * ((table.end - entry) // 7) * sampling.count
    cell(layout, block, Slot.CURSOR, lane)[0] = first
    while sampling.values != NULL and entry < table.end:
        for j in range(first, count_up_to(sampling, first, origin, True)):
            sampling.values[base + j] = lanes_of(block, entry[0])[lane] * lanes_of(block, entry[5])[lane]
        base += sampling.count
        entry += 7
