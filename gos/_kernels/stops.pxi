# Stop conditions. The tape gives a gap, which is positive until the condition is met.

cdef extern from *:
    """
    #define GOS_STOP_ACCURACY 1e-12
    #define GOS_FINEST_DIP 1e-6
    """
    const double STOP_ACCURACY "GOS_STOP_ACCURACY"  # relative to the time elapsed
    const double FINEST_DIP "GOS_FINEST_DIP"  # likewise: shorter steps rely on their nodes alone

cdef enum:
    HALVING_ERROR = 400  # the squared error at which the controller halves a step
    SECANT_ITERATIONS = 8  # after these, every second iteration bisects
    MOST_ITERATIONS = 2400  # enough to bisect down to the smallest double


cdef inline mask is_open(vec gap) noexcept nogil:
    """False for NaN too, so that a gap which stops being a number is found and reported."""
    return less(splat(0.0), gap)


cdef inline uint64_t find_stops(
    const Layout* layout, char* block, vec* squares, mask* accepted, mask* whole
) noexcept nogil:
    """The accepted lanes that meet the condition at one of the step's four nodes. `whole` gets the others.

    A step is rejected if its gap bends enough to dip below zero between two nodes. A convex gap, even one
    with a kink, dips below its nodes by less than their largest second difference.
    """
    cdef const vec* gaps = slot(block, Slot.GAP)
    cdef vec* times = slot(block, Slot.NODE_TIME)
    cdef uint64_t met = 0
    cdef vec dip, bend, t
    cdef mask clear, is_long, doubtful
    cdef int v, node
    if layout.stops_use_time:
        for node in range(LAST_NODE):
            for v in range(VECTORS):
                times[node * VECTORS + v] = add_scaled(
                    slot(block, Slot.ELAPSED)[v], 0.25 * (node + 1), slot(block, Slot.STEP)[v]
                )
    run_tape(part(layout, Part.NODE_STOPS), block)
    for v in range(VECTORS):
        dip = splat(0.0)
        for node in range(1, LAST_NODE):
            bend = gaps[(node - 1) * VECTORS + v] + gaps[(node + 1) * VECTORS + v]
            dip = vmax(add_scaled(bend, -2.0, gaps[node * VECTORS + v]), dip)
        whole[v] = all_above(both(accepted[v], less(dip, gaps[v])), dip, gaps + v)
        if bits(whole[v]) != bits(accepted[v]):
            t = slot(block, Slot.ELAPSED)[v]
            # A gap that rises from zero, as at lift-off, bends like this however short the step is.
            is_long = both(less(splat(0.0), t), less(FINEST_DIP * t, slot(block, Slot.STEP)[v]))
            clear = all_above(accepted[v], splat(0.0), gaps + v)
            doubtful = both(both(clear, is_long), negated(whole[v]))
            met |= lane_bits(both(accepted[v], negated(clear)), v)
            squares[v] = select(doubtful, splat(HALVING_ERROR), squares[v])
            accepted[v], whole[v] = both(accepted[v], negated(doubtful)), both(clear, negated(doubtful))
    return met


cdef inline mask all_above(mask among, vec level, const vec* gaps) noexcept nogil:
    cdef int node
    for node in range(1, LAST_NODE + 1):
        among = both(among, less(level, gaps[node * VECTORS]))
    return among


cdef void evaluate_gap(const Layout* layout, char* block, const vec* s) noexcept nogil:
    """Put the gap at the fraction s of the step in the first of the gaps' rows."""
    cdef Table curves = part(layout, Part.CURVES)
    cdef const CurveRows* entry
    cdef CurveView view
    cdef int v
    for entry in (<const CurveRows*>curves.entries)[:curves.count]:
        view = view_curve(block, entry)
        if view.nodes != NULL:
            for v in range(VECTORS):
                view.nodes[v] = value_at(in_powers(read_curve(view, v)), s[v])
    if layout.stops_use_time:
        for v in range(VECTORS):
            slot(block, Slot.NODE_TIME)[v] = fma(
                s[v], slot(block, Slot.STEP)[v], slot(block, Slot.ELAPSED)[v]
            )
    run_tape(part(layout, Part.PROBE_STOP), block)


cdef struct Search:
    vec low, high, high_gap  # the condition is open at `low` and met at `high`
    vec last, last_gap, previous, previous_gap
    vec before  # the time before the step, in steps


cdef uint64_t cut_at_stops(const Layout* layout, char* block) noexcept nogil:
    """Shorten each lane's step to where its condition is first met. Returns the lanes whose gap is NaN there."""
    cdef Search[VECTORS] searches
    cdef vec[VECTORS] s
    cdef mask[VECTORS] searching
    cdef Search* search
    cdef const vec* gaps = slot(block, Slot.GAP)
    cdef vec margin, guess
    cdef mask met, secant
    cdef uint64_t unfinished, undefined = 0
    cdef int v, node, iteration
    for v in range(VECTORS):
        search = &searches[v]
        search.high, search.high_gap, search.previous_gap = splat(1.0), gaps[4 * VECTORS + v], gaps[3 * VECTORS + v]
        for node in range(3, 0, -1):
            met = negated(is_open(gaps[node * VECTORS + v]))
            search.high = select(met, splat(0.25 * node), search.high)
            search.high_gap = select(met, gaps[node * VECTORS + v], search.high_gap)
            search.previous_gap = select(met, gaps[(node - 1) * VECTORS + v], search.previous_gap)
        search.low = search.high - 0.25
        search.previous, search.last, search.last_gap = search.low, search.high, search.high_gap
        search.before = slot(block, Slot.ELAPSED)[v] / slot(block, Slot.STEP)[v]

    for iteration in range(MOST_ITERATIONS):
        unfinished = 0
        for v in range(VECTORS):
            search = &searches[v]
            margin = horner(search.before + search.high, splat(0.5 * STOP_ACCURACY), 1e-300)
            searching[v] = less(2.0 * margin, search.high - search.low)
            unfinished |= lane_bits(searching[v], v)
            guess = search.last - divide(
                search.last_gap * (search.last - search.previous), search.last_gap - search.previous_gap
            )
            secant = both(at_most(search.low - margin, guess), at_most(guess, search.high + margin))
            s[v] = 0.5 * (search.low + search.high)
            if iteration < SECANT_ITERATIONS or iteration & 1:
                # Keeping a margin from both ends closes the bracket as soon as the secant has converged.
                s[v] = select(secant, vmin(vmax(guess, search.low + margin), search.high - margin), s[v])
        if not unfinished:
            break
        evaluate_gap(layout, block, s)
        for v in range(VECTORS):
            search = &searches[v]
            met = both(searching[v], negated(is_open(gaps[v])))
            search.low = select(both(searching[v], is_open(gaps[v])), s[v], search.low)
            search.high, search.high_gap = select(met, s[v], search.high), select(met, gaps[v], search.high_gap)
            search.previous, search.previous_gap = search.last, search.last_gap
            search.last, search.last_gap = s[v], gaps[v]

    for v in range(VECTORS):
        search = &searches[v]
        undefined |= lane_bits(negated(equal(search.high_gap, search.high_gap)), v)
        shorten_step(layout, block, v, search.high)
    return undefined
