# A step's curve: how a state moves between the two ends of the step, whichever stepper made it.
#
# At the fraction s of the step, it is the Hermite cubic with the values y0 and y1 and the slopes a and b,
# plus q*s^2*(1 - s)^2. Slopes are with respect to s.

cdef struct Curve:
    vec y0, y1, a, b, q


cdef struct Quartic:
    vec c0, c1, c2, c3, c4


cdef struct CurveView:
    vec* start
    vec* end
    vec* shape
    vec* nodes  # or NULL


cdef inline CurveView view_curve(char* block, const CurveRows* rows) noexcept nogil:
    cdef vec* nodes = row(block, rows.nodes) if rows.nodes >= 0 else NULL
    return CurveView(row(block, rows.start), row(block, rows.end), row(block, rows.shape), nodes)


cdef inline Curve read_curve(CurveView view, int v) noexcept nogil:
    return Curve(view.start[v], view.end[v], view.shape[v], view.shape[VECTORS + v], view.shape[2 * VECTORS + v])


cdef inline Curve read_lane(CurveView view, int lane) noexcept nogil:
    """One lane's curve, in every lane of a vector."""
    cdef const double* shape = <const double*>view.shape + lane
    return Curve(
        splat((<const double*>view.start)[lane]), splat((<const double*>view.end)[lane]),
        splat(shape[0]), splat(shape[<int>LANES]), splat(shape[2 * LANES]),
    )


cdef inline void write_shape(CurveView view, int v, vec a, vec b, vec q) noexcept nogil:
    """Complete a curve whose ends are in place. If a stop reads it, add its values at s = 1/4, 1/2 and 3/4."""
    cdef vec middle, sides, tilt
    view.shape[v], view.shape[VECTORS + v], view.shape[2 * VECTORS + v] = a, b, q
    if view.nodes != NULL:
        middle = 0.5 * (view.start[v] + view.end[v])
        sides = add_scaled(add_scaled(middle, 3 / 32.0, a - b), 9 / 256.0, q)
        tilt = add_scaled((11 / 32.0) * (view.end[v] - view.start[v]), -3 / 64.0, a + b)
        view.nodes[v], view.nodes[2 * VECTORS + v] = sides - tilt, sides + tilt
        view.nodes[VECTORS + v] = add_scaled(add_scaled(middle, 1 / 8.0, a - b), 1 / 16.0, q)


cdef inline Quartic in_powers(Curve c) noexcept nogil:
    """A curve as a polynomial in s, which keeps its relative accuracy near s = 0."""
    cdef vec rise = c.y1 - c.y0
    cdef vec cubic = add_scaled(c.a + c.b, -2.0, rise + c.q)
    return Quartic(c.y0, c.a, rise - c.a - cubic - c.q, cubic, c.q)


cdef inline vec value_at(Quartic p, vec s) noexcept nogil:
    return fma(fma(fma(fma(p.c4, s, p.c3), s, p.c2), s, p.c1), s, p.c0)


cdef inline Curve later_part(Curve c, vec s) noexcept nogil:
    """The curve from the fraction s on, as one of its own."""
    cdef Quartic p = in_powers(c)
    cdef vec rest = 1.0 - s, slope = value_at(Quartic(p.c1, 2.0 * p.c2, 3.0 * p.c3, 4.0 * p.c4, splat(0.0)), s)
    return Curve(value_at(p, s), c.y1, rest * slope, rest * c.b, (rest * rest) * (rest * rest) * c.q)


cdef inline void shorten_step(const Layout* layout, char* block, int v, vec s) noexcept nogil:
    """Rewrite the step and its curves so that they end at the fraction s."""
    cdef Table curves = part(layout, Part.CURVES)
    cdef const CurveRows* entry
    cdef CurveView view
    cdef Quartic p
    for entry in (<const CurveRows*>curves.entries)[:curves.count]:
        view = view_curve(block, entry)
        p = in_powers(read_curve(view, v))
        view.end[v] = value_at(p, s)
        view.shape[v] = s * p.c1
        view.shape[VECTORS + v] = s * value_at(Quartic(p.c1, 2.0 * p.c2, 3.0 * p.c3, 4.0 * p.c4, splat(0.0)), s)
        view.shape[2 * VECTORS + v] = (s * s) * (s * s) * p.c4
    slot(block, Slot.STEP)[v] *= s
