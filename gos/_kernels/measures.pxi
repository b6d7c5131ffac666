# What is taken from each accepted step: the error integrals, and the sizes of the states.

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


cdef inline void integrate_step(
    char* block, const Pair* pair, int v, Curve f, Curve r, vec t, vec h, mask counted
) noexcept nogil:
    """Only the ratio of the two integrals is used, so their common factor stays."""
    cdef vec* differences = row(block, pair.difference)
    cdef vec* sizes = row(block, pair.size)
    cdef vec difference = square_integral(Curve(r.y0 - f.y0, r.y1 - f.y1, r.a - f.a, r.b - f.b, r.q - f.q)), size
    if pair.mean < 0:
        size = square_integral(f)
    else:
        size = spread_of_step(f, row(block, pair.mean) + v, t, h, counted)
    sizes[v] = select(counted, fma(h, size, sizes[v]), sizes[v])
    differences[v] = select(counted, fma(h, difference, differences[v]), differences[v])


cdef void integrate_later_parts(char* block, const Pair* pair, const mask* counted) noexcept nogil:
    """Take what lies after the pair's first counted time. The steps do not depend on that time."""
    cdef CurveView full = view_curve(block, &pair.full), reduced = view_curve(block, &pair.reduced)
    cdef vec since, h, later, s
    cdef int v
    for v in range(VECTORS):
        since, h = slot(block, Slot.ELAPSED)[v] - row(block, pair.after)[v], slot(block, Slot.STEP)[v]
        later = vmin(h, h + since)
        s = vmax(1.0 - later / h, splat(0.0))
        integrate_step(
            block, pair, v, later_part(read_curve(full, v), s), later_part(read_curve(reduced, v), s),
            vmax(since, splat(0.0)), later, both(counted[v], less(splat(0.0), later)),
        )


cdef inline void integrate_pairs(const Layout* layout, char* block, const mask* counted) noexcept nogil:
    cdef const vec* t = slot(block, Slot.ELAPSED)
    cdef const vec* h = slot(block, Slot.STEP)
    cdef Table pairs = part(layout, Part.PAIRS)
    cdef const Pair* entry
    cdef Pair pair  # a copy, which no store to a row can change
    cdef CurveView full, reduced
    cdef int v
    for entry in (<const Pair*>pairs.entries)[:pairs.count]:
        if entry.after >= 0:
            integrate_later_parts(block, entry, counted)
            continue
        pair, full, reduced = entry[0], view_curve(block, &entry.full), view_curve(block, &entry.reduced)
        for v in range(VECTORS):
            integrate_step(block, &pair, v, read_curve(full, v), read_curve(reduced, v), t[v], h[v], counted[v])


cdef uint64_t over_cutoffs(const Layout* layout, char* block) noexcept nogil:
    """The lanes in which a difference has grown beyond its cutoff. It can only grow further."""
    cdef Table pairs = part(layout, Part.PAIRS)
    cdef const Pair* pair
    cdef uint64_t lanes = 0
    cdef int v
    for pair in (<const Pair*>pairs.entries)[:pairs.count]:
        for v in range(VECTORS):
            lanes |= lane_bits(less(4.0 * row(block, pair.cutoff)[v], row(block, pair.difference)[v]), v)
    return lanes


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
