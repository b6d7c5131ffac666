# One Dormand-Prince 5(4) step for every lane, with its error estimate and dense output. It only proposes.
# Dormand and Prince, J. Comput. Appl. Math. 6 (1980); the dense output is Shampine's, Math. Comp. 46 (1986).

cdef inline void stage(
    const Layout* layout, char* block, int s, double c, double a0, double a1, double a2, double a3, double a4, double a5
) noexcept nogil:
    """Called with literals, so that the compiler drops the zero weights."""
    cdef const vec* h = slot(layout, block, Slot.STEP)
    cdef Table table = part(layout, <int>Part.COMBINE + s - 1)
    cdef const int* entry = table.first
    cdef vec[VECTORS] total
    cdef vec* target
    cdef const vec* y
    cdef const vec* k
    cdef int v
    while entry < table.end:
        target, y, k = row(block, entry[0]), row(block, entry[1]), row(block, entry[2])
        for v in range(VECTORS):
            total[v] = a0 * k[v]
        accumulate(total, a1, block, entry[3])
        accumulate(total, a2, block, entry[4])
        accumulate(total, a3, block, entry[5])
        accumulate(total, a4, block, entry[6])
        accumulate(total, a5, block, entry[7])
        for v in range(VECTORS):
            target[v] = fma(h[v], total[v], y[v])
        entry += COMBINE_COLUMNS
    table = part(layout, <int>Part.STEADY + s - 1)
    entry = table.first
    while entry < table.end:
        target, y, k = row(block, entry[0]), row(block, entry[1]), row(block, entry[2])
        for v in range(VECTORS):
            target[v] = fma(h[v], c * k[v], y[v])
        entry += 3
    run_tape(part(layout, <int>Part.RATES + s), block)


cdef inline void accumulate(vec* total, double weight, char* block, int offset) noexcept nogil:
    cdef const vec* k = row(block, offset)
    cdef int v
    if weight != 0:
        for v in range(VECTORS):
            total[v] = add_scaled(total[v], weight, k[v])


cdef inline void follow_parabolas(const Layout* layout, char* block) noexcept nogil:
    """States with a constant second derivative, which dropping a term often leaves, need no stages."""
    cdef const vec* h = slot(layout, block, Slot.STEP)
    cdef Table table = part(layout, <int>Part.PARABOLAS)
    cdef const int* entry = table.first
    cdef vec* target
    cdef const vec* y
    cdef const vec* slope
    cdef const vec* bend
    cdef int v
    while entry < table.end:
        target, y, slope, bend = row(block, entry[0]), row(block, entry[1]), row(block, entry[2]), row(block, entry[3])
        for v in range(VECTORS):
            target[v] = fma(h[v], fma(0.5 * h[v], bend[v], slope[v]), y[v])
        entry += 4


cdef void set_stage_times(const Layout* layout, char* block) noexcept nogil:
    """Around a jump in time, the stages keep just inside the step, so that all see the same side of it."""
    cdef const vec* t = slot(layout, block, Slot.ELAPSED)
    cdef const vec* h = slot(layout, block, Slot.STEP)
    cdef const vec* origin = slot(layout, block, Slot.END_ORIGIN)
    cdef const vec* unit = slot(layout, block, Slot.END_UNIT)
    cdef vec* times = slot(layout, block, Slot.STAGE_TIME)
    cdef vec first, length, margin
    cdef int v
    for v in range(VECTORS):
        first, length = t[v], h[v]
        if layout.has_breaks:
            margin = vmin(1e-14 * (t[v] + h[v] + vabs(origin[v] / unit[v])), 0.25 * h[v])
            first, length = t[v] + margin, h[v] - 2.0 * margin
        times[v] = first
        times[VECTORS + v] = add_scaled(first, 1 / 5.0, length)
        times[2 * VECTORS + v] = add_scaled(first, 3 / 10.0, length)
        times[3 * VECTORS + v] = add_scaled(first, 4 / 5.0, length)
        times[4 * VECTORS + v] = add_scaled(first, 8 / 9.0, length)
        times[5 * VECTORS + v] = first + length
        times[6 * VECTORS + v] = first + length


cdef inline void propose_step(const Layout* layout, char* block) noexcept nogil:
    if layout.rates_use_time:
        set_stage_times(layout, block)
    if layout.has_breaks:  # the last step's final rate may be from before the jump
        run_tape(part(layout, <int>Part.RATES), block)
    stage(layout, block, 1, 1 / 5.0, 1 / 5.0, 0, 0, 0, 0, 0)
    stage(layout, block, 2, 3 / 10.0, 3 / 40.0, 9 / 40.0, 0, 0, 0, 0)
    stage(layout, block, 3, 4 / 5.0, 44 / 45.0, -56 / 15.0, 32 / 9.0, 0, 0, 0)
    stage(layout, block, 4, 8 / 9.0, 19372 / 6561.0, -25360 / 2187.0, 64448 / 6561.0, -212 / 729.0, 0, 0)
    stage(layout, block, 5, 1, 9017 / 3168.0, -355 / 33.0, 46732 / 5247.0, 49 / 176.0, -5103 / 18656.0, 0)
    follow_parabolas(layout, block)
    stage(layout, block, 6, 1, 35 / 384.0, 0, 500 / 1113.0, 125 / 192.0, -2187 / 6784.0, 11 / 84.0)


cdef inline void weigh_rates(
    vec* total, char* block, const int* k, double w0, double w2, double w3, double w4, double w5, double w6
) noexcept nogil:
    cdef const vec* first = row(block, k[0])
    cdef int v
    for v in range(VECTORS):
        total[v] = w0 * first[v]
    accumulate(total, w2, block, k[2])
    accumulate(total, w3, block, k[3])
    accumulate(total, w4, block, k[4])
    accumulate(total, w5, block, k[5])
    accumulate(total, w6, block, k[6])


cdef inline vec inverse_tolerance(char* block, const int* entry, int v, double rtol) noexcept nogil:
    cdef vec size = vmax(vabs(row(block, entry[0])[v]), vabs(row(block, entry[1])[v]))
    return rough_inverse(add_scaled(row(block, entry[2])[v], rtol, size))


cdef inline void finish_step(const Layout* layout, char* block, double rtol, vec* squares) noexcept nogil:
    """Build the curves, and give the mean square of the states' errors over their tolerances.

    Lines and parabolas have no error, and do not count. A state's curve is built straight after its error,
    while its rates are in the cache; the two tables list the states in the same order.
    """
    cdef const vec* h = slot(layout, block, Slot.STEP)
    cdef Table table = part(layout, <int>Part.CONTROLLED), curves = part(layout, <int>Part.DENSE)
    cdef const int* entry = table.first
    cdef const int* curve = curves.first
    cdef vec[VECTORS] error
    cdef vec ratio
    cdef int v
    for v in range(VECTORS):
        squares[v] = splat(0.0)
    while entry < table.end or curve < curves.end:
        if curve < curves.end and (entry == table.end or curve[0] < entry[0]):
            build_curve(block, curve, h)
            curve += DENSE_COLUMNS
            continue
        weigh_rates(
            error, block, entry + 3, 71 / 57600.0, -71 / 16695.0, 71 / 1920.0, -17253 / 339200.0, 22 / 525.0, -1 / 40.0
        )
        for v in range(VECTORS):
            ratio = error[v] * h[v] * inverse_tolerance(block, entry, v, rtol)
            squares[v] = fma(ratio, ratio, squares[v])
        entry += CONTROLLED_COLUMNS
    for v in range(VECTORS):
        squares[v] *= layout.error_weight


cdef inline void build_curve(char* block, const int* entry, const vec* h) noexcept nogil:
    """A curve is the Hermite cubic through both ends of the step, plus q*s^2*(1 - s)^2 at the fraction s of it."""
    cdef const vec* start = row(block, entry[0])
    cdef const vec* end = row(block, entry[1])
    cdef const vec* first_rate = row(block, entry[CURVE])
    cdef const vec* last_rate = row(block, entry[CURVE + 6])
    cdef vec* curve = row(block, entry[2])
    cdef vec* nodes = row(block, entry[DENSE_COLUMNS - 1]) if entry[DENSE_COLUMNS - 1] >= 0 else NULL
    cdef vec[VECTORS] quartic
    cdef vec a, b, q, middle, tilt, sides
    cdef int v
    if entry[CURVE + 1] < 0:
        for v in range(VECTORS):
            quartic[v] = splat(0.0)
    else:
        weigh_rates(
            quartic, block, entry + CURVE, -12715105075.0 / 11282082432.0, 87487479700.0 / 32700410799.0,
            -10690763975.0 / 1880347072.0, 701980252875.0 / 199316789632.0, -1453857185.0 / 822651844.0,
            69997945.0 / 29380423.0,
        )
    for v in range(VECTORS):
        a, b, q = h[v] * first_rate[v], h[v] * last_rate[v], h[v] * quartic[v]
        curve[v], curve[VECTORS + v], curve[2 * VECTORS + v] = a, b, q
        if nodes != NULL:  # a stop condition reads this state at s = 1/4, 1/2 and 3/4
            middle = 0.5 * (start[v] + end[v])
            sides = add_scaled(add_scaled(middle, 3 / 32.0, a - b), 9 / 256.0, q)
            tilt = add_scaled((11 / 32.0) * (end[v] - start[v]), -3 / 64.0, a + b)
            nodes[v], nodes[2 * VECTORS + v] = sides - tilt, sides + tilt
            nodes[VECTORS + v] = add_scaled(add_scaled(middle, 1 / 8.0, a - b), 1 / 16.0, q)


cdef struct Curve:
    vec y0, y1, a, b, q


cdef inline Curve curve_of(const vec* start, const vec* end, const vec* rest, int v) noexcept nogil:
    return Curve(start[v], end[v], rest[v], rest[VECTORS + v], rest[2 * VECTORS + v])


cdef struct Quartic:
    vec c0, c1, c2, c3, c4


cdef inline Quartic in_powers(Curve c) noexcept nogil:
    """A curve as a polynomial in s, which keeps its relative accuracy near s = 0."""
    cdef vec rise = c.y1 - c.y0
    cdef vec cubic = add_scaled(c.a + c.b, -2.0, rise + c.q)
    return Quartic(c.y0, c.a, rise - c.a - cubic - c.q, cubic, c.q)


cdef inline vec value_at(Quartic p, vec s) noexcept nogil:
    return fma(fma(fma(fma(p.c4, s, p.c3), s, p.c2), s, p.c1), s, p.c0)


cdef inline void commit(const Layout* layout, char* block, const mask* accepted) noexcept nogil:
    cdef Table table = part(layout, <int>Part.COMMITS)
    cdef const int* entry = table.first
    cdef const vec* source
    cdef vec* target
    cdef int v
    while entry < table.end:
        source, target = row(block, entry[0]), row(block, entry[1])
        for v in range(VECTORS):
            target[v] = select(accepted[v], source[v], target[v])
        entry += 2
