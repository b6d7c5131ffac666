# What is taken from each accepted step: the error integrals, and the sizes of the states.

cdef double VARIATION_FLOOR = 1e-6  # the share of its square that a state counts as varying by, however little it moves


cdef inline vec square_integral(Curve c) noexcept nogil:
    """Four times the mean of a curve's square, exactly. It is a sum over the curve's Legendre coefficients.

    A quadrature rule would be wrong by several per cent on a step that covers most of the span, as before a stop.
    """
    cdef vec rise = c.y1 - c.y0, bend = c.a - c.b
    cdef vec p0 = add_scaled(add_scaled(c.y0 + c.y1, 1 / 6.0, bend), 1 / 15.0, c.q)
    cdef vec p3 = add_scaled(c.a + c.b, -2.0, rise)
    cdef vec p1 = add_scaled(rise, -1 / 10.0, p3)
    cdef vec p2 = add_scaled(bend, 4 / 7.0, c.q)
    cdef vec higher = fma((1 / 180.0) * p2, p2, fma((1 / 700.0) * p3, p3, (1 / 11025.0) * c.q * c.q))
    return fma(p0, p0, fma((1 / 3.0) * p1, p1, higher))


cdef inline vec spread_of_step(Curve c, vec* mean, vec t, vec h, mask counted) noexcept nogil:
    """What a step adds to the integral of the squared distance from the mean, over h and times 4. Moves the mean.

    It is the update of Chan, Golub and LeVeque, The American Statistician 37 (1983), in which nothing cancels.
    """
    cdef vec own_mean = add_scaled(add_scaled(0.5 * (c.y0 + c.y1), 1 / 12.0, c.a - c.b), 1 / 30.0, c.q)
    cdef vec distance = own_mean - mean[0], per_length = divide(splat(1.0), t + h)
    mean[0] = select(counted, fma(h * per_length, distance, mean[0]), mean[0])
    cdef vec within = square_integral(Curve(c.y0 - own_mean, c.y1 - own_mean, c.a, c.b, c.q))
    return fma(4.0 * t * per_length * distance, distance, within)


cdef inline void integrate_pairs(const Layout* layout, char* block, const mask* counted) noexcept nogil:
    """Only the ratio of the two integrals is used, so their common factor stays."""
    cdef const vec* t = slot(block, Slot.ELAPSED)
    cdef const vec* h = slot(block, Slot.STEP)
    cdef Table pairs = part(layout, Part.PAIRS)
    cdef const Pair* pair
    cdef CurveView full, reduced
    cdef vec* differences
    cdef vec* sizes
    cdef Curve f, r
    cdef vec difference, size
    cdef int v
    for pair in (<const Pair*>pairs.entries)[:pairs.count]:
        full, reduced = view_curve(block, &pair.full), view_curve(block, &pair.reduced)
        differences, sizes = row(block, pair.difference), row(block, pair.size)
        for v in range(VECTORS):
            f, r = read_curve(full, v), read_curve(reduced, v)
            difference = square_integral(Curve(r.y0 - f.y0, r.y1 - f.y1, r.a - f.a, r.b - f.b, r.q - f.q))
            if pair.mean < 0:
                size = square_integral(f)
            else:
                size = spread_of_step(f, row(block, pair.mean) + v, t[v], h[v], counted[v])
            sizes[v] = select(counted[v], fma(h[v], size, sizes[v]), sizes[v])
            differences[v] = select(counted[v], fma(h[v], difference, differences[v]), differences[v])


cdef inline double whole_square(const Layout* layout, char* block, const Pair* pair, int lane) noexcept nogil:
    """Four times the integral of the full model's square."""
    cdef double size = lanes_of(block, pair.size)[lane], mean
    if pair.mean < 0:
        return size
    mean = lanes_of(block, pair.mean)[lane]
    return size + 4 * cell(block, Slot.ELAPSED, lane)[0] * mean * mean


cdef inline double divisor(const Layout* layout, char* block, const Pair* pair, int lane) noexcept nogil:
    """What a pair's squared difference is relative to."""
    cdef double size = lanes_of(block, pair.size)[lane]
    return size if pair.mean < 0 else size + VARIATION_FLOOR * whole_square(layout, block, pair, lane)


cdef uint64_t over_limits(const Layout* layout, char* block) noexcept nogil:
    """The lanes in which a difference has grown beyond its limit. It can only grow further."""
    cdef Table pairs = part(layout, Part.PAIRS)
    cdef const Pair* pair
    cdef uint64_t lanes = 0
    cdef int v
    for pair in (<const Pair*>pairs.entries)[:pairs.count]:
        for v in range(VECTORS):
            lanes |= lane_bits(less(4.0 * row(block, pair.limit)[v], row(block, pair.difference)[v]), v)
    return lanes


cdef void report_integrals(const Layout* layout, char* block, int lane, double* integrals) noexcept nogil:
    cdef Table pairs = part(layout, Part.PAIRS)
    cdef const Pair* pair
    for pair in (<const Pair*>pairs.entries)[:pairs.count]:
        integrals[0] = lanes_of(block, pair.difference)[lane] / 4
        integrals[1] = divisor(layout, block, pair, lane) / 4
        integrals[2] = whole_square(layout, block, pair, lane) / 4
        integrals += 3


cdef inline double largest_error(const Layout* layout, char* block, int lane) noexcept nogil:
    """Over the pairs, or else over the samples' deviations. NaN if a sum has overflowed."""
    cdef Table pairs = part(layout, Part.PAIRS), samples = part(layout, Part.SAMPLES)
    cdef const Pair* pair
    cdef const Sample* sample
    cdef double largest = 0, difference, size
    for pair in (<const Pair*>pairs.entries)[:pairs.count]:
        difference, size = lanes_of(block, pair.difference)[lane], divisor(layout, block, pair, lane)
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


cdef inline void report_sizes(const Layout* layout, char* block, int lane, double* squares) noexcept nogil:
    """The square of each state's size over the size that its tolerance assumed.

    The size is what the result depends on: the root mean square of a compared state, the largest value
    asked for of a sampled one, and otherwise the peak.
    """
    cdef Table sizes = part(layout, Part.SIZES)
    cdef const Pair* pairs = <const Pair*>part(layout, Part.PAIRS).entries
    cdef const Sample* samples = <const Sample*>part(layout, Part.SAMPLES).entries
    cdef const Size* entry
    cdef double expected, size
    for entry in (<const Size*>sizes.entries)[:sizes.count]:
        expected = lanes_of(block, entry.expected)[lane]
        if entry.pair >= 0:
            size = 4 * cell(block, Slot.ELAPSED, lane)[0] * expected * expected
            squares[0] = whole_square(layout, block, pairs + entry.pair, lane) / size
        else:
            size = lanes_of(block, samples[entry.sample].total)[lane] if entry.sample >= 0 else 0
            size = (size if size > 0 else lanes_of(block, entry.peak)[lane]) / expected
            squares[0] = size * size
        squares += 1


cdef inline void track_peaks(const Layout* layout, char* block, const mask* counted) noexcept nogil:
    cdef Table peaks = part(layout, Part.PEAKS)
    cdef const Copy* entry
    cdef vec* peak
    cdef const vec* value
    cdef int v
    for entry in (<const Copy*>peaks.entries)[:peaks.count]:
        value, peak = row(block, entry.source), row(block, entry.target)
        for v in range(VECTORS):
            peak[v] = select(counted[v], vmax(vabs(value[v]), peak[v]), peak[v])
