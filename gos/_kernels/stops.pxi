# Finds where a gap closes: a stop condition is met there, or a switch must change.

cdef extern from *:
    """
    #define GOS_STOP_ACCURACY 1e-14
    """
    const double STOP_ACCURACY "GOS_STOP_ACCURACY"  # relative to the time elapsed

cdef enum:
    SECANT_ITERATIONS = 8  # after these, every second iteration bisects
    MOST_ITERATIONS = 2400  # enough to bisect down to the smallest double


cdef inline mask is_open(vec gap) noexcept nogil:
    """False for NaN too, so that a gap which stops being a number is found and reported."""
    return less(splat(0.0), gap)


cdef inline mask is_surely_open(mask among, const vec* gaps) noexcept nogil:
    """A convex gap, even one with a kink, dips below its nodes by less than their largest second difference."""
    cdef vec dip = splat(0.0), bend
    cdef int node
    for node in range(1, LAST_NODE):
        bend = gaps[(node - 1) * VECTORS] + gaps[(node + 1) * VECTORS]
        dip = vmax(add_scaled(bend, -2.0, gaps[node * VECTORS]), dip)
    return all_above(both(among, less(dip, gaps[0])), dip, gaps)


cdef inline mask may_turn_back(const vec* gaps) noexcept nogil:
    """Whether a gap that closes could have closed and opened before. It cannot if it is concave, or falls throughout.

    Its slope and its bend at the start are those of the quartic through the nodes.
    """
    cdef vec[4] rises
    cdef vec[3] bends
    cdef int node
    for node in range(4):
        rises[node] = gaps[(node + 1) * VECTORS] - gaps[node * VECTORS]
    for node in range(3):
        bends[node] = rises[node + 1] - rises[node]
    cdef vec first_bend = add_scaled(bends[2], 3.0, bends[0] - bends[1])
    cdef vec first_slope = add_scaled(add_scaled(rises[0], -13 / 12.0, bends[0]), 10 / 12.0, bends[1])
    first_slope = add_scaled(first_slope, -0.25, bends[2])
    cdef vec bend = vmax(vmax(first_bend, bends[0]), vmax(bends[1], bends[2]))
    cdef vec slope = vmax(vmax(vmax(first_slope, rises[0]), vmax(rises[1], rises[2])), rises[3])
    return both(less(splat(0.0), bend), less(splat(0.0), slope + bend))


cdef inline uint64_t find_closed_gaps(
    const Layout* layout, char* block, vec* squares, mask* accepted, mask* whole
) noexcept nogil:
    """The accepted lanes in which a gap is closed at one of the step's four nodes. `whole` keeps the others.

    A step is rejected if a gap bends enough to dip below zero between two nodes, or to cross zero several times.
    """
    cdef Table table = part(layout, Part.GAPS)
    cdef const Gap* gap
    cdef const vec* t = slot(block, Slot.ELAPSED)
    cdef const vec* h = slot(block, Slot.STEP)
    cdef const vec* values
    cdef uint64_t closed = 0
    cdef mask clear, all_clear, unsure, doubtful
    cdef int v, node
    if layout.gaps_use_time:
        for node in range(LAST_NODE):
            for v in range(VECTORS):
                slot(block, Slot.NODE_TIME)[node * VECTORS + v] = add_scaled(t[v], 0.25 * (node + 1), h[v])
    run_tape(part(layout, Part.NODE_GAPS), block)
    for gap in (<const Gap*>table.entries)[:table.count]:
        values = row(block, gap.values)
        for v in range(VECTORS):
            whole[v] = is_surely_open(whole[v], values + v)
    for v in range(VECTORS):
        if bits(whole[v]) == bits(accepted[v]):
            continue
        all_clear, doubtful = accepted[v], negated(every_lane())
        for gap in (<const Gap*>table.entries)[:table.count]:
            values = row(block, gap.values) + v
            clear = all_above(accepted[v], splat(0.0), values)
            all_clear = both(all_clear, clear)
            unsure = unless(clear, is_surely_open(clear, values))
            if bits(clear) != bits(accepted[v]):
                unsure = either(unsure, both(unless(accepted[v], clear), may_turn_back(values)))
            # A gap that starts at zero, as at lift-off, may bend like this however short the step is.
            doubtful = either(doubtful, both(unsure, either(less(splat(0.0), t[v]), less(splat(AT_ZERO), values[0]))))
        doubtful = both(doubtful, less(FINEST_DIP * t[v], h[v]))
        squares[v] = select(doubtful, splat(HALVING_ERROR), squares[v])
        accepted[v], whole[v] = unless(accepted[v], doubtful), unless(all_clear, doubtful)
        closed |= lane_bits(unless(accepted[v], all_clear), v)
    return closed


cdef inline vec least_gap(const Layout* layout, char* block, int node, int v) noexcept nogil:
    """NaN if any is."""
    cdef Table table = part(layout, Part.GAPS)
    cdef const Gap* gap
    cdef vec least = splat(libm.INFINITY)
    for gap in (<const Gap*>table.entries)[:table.count]:
        least = select(equal(least, least), vmin(least, row(block, gap.values)[node * VECTORS + v]), least)
    return least


cdef inline mask all_above(mask among, vec level, const vec* gaps) noexcept nogil:
    cdef int node
    for node in range(1, LAST_NODE + 1):
        among = both(among, less(level, gaps[node * VECTORS]))
    return among


cdef void evaluate_gap(const Layout* layout, char* block, const vec* s) noexcept nogil:
    """Put the least gap at the fraction s of the step into PROBE."""
    cdef Table curves = part(layout, Part.CURVES)
    cdef const CurveRows* entry
    cdef CurveView view
    cdef int v
    for entry in (<const CurveRows*>curves.entries)[:curves.count]:
        view = view_curve(block, entry)
        if view.nodes != NULL:
            for v in range(VECTORS):
                view.nodes[v] = value_at(in_powers(read_curve(view, v)), s[v])
    if layout.gaps_use_time:
        for v in range(VECTORS):
            slot(block, Slot.NODE_TIME)[v] = fma(
                s[v], slot(block, Slot.STEP)[v], slot(block, Slot.ELAPSED)[v]
            )
    run_tape(part(layout, Part.PROBE_GAP), block)


cdef struct Search:
    vec low, high, high_gap  # the condition is open at `low` and met at `high`
    vec last, last_gap, previous, previous_gap
    vec before  # the time before the step, in steps
    vec widest_margin


cdef vec widest_margin(const Layout* layout, char* block, int v, vec before) noexcept nogil:
    """A step may be so short that the time hardly tells its ends apart, as in a spike. The states still do."""
    cdef Table curves = part(layout, Part.CURVES)
    cdef const CurveRows* curve
    cdef mask is_short = less(splat(1e4), before)
    cdef vec widest = splat(libm.INFINITY), start, end
    for curve in (<const CurveRows*>curves.entries)[:curves.count if bits(is_short) else 0]:
        start, end = row(block, curve.start)[v], row(block, curve.end)[v]
        widest = vmin(1e-12 * vmax(vabs(start), vabs(end)) / vabs(end - start), widest)
    return select(is_short, widest, splat(libm.INFINITY))


cdef uint64_t cut_at_closed_gaps(const Layout* layout, char* block) noexcept nogil:
    """Shorten each lane's step to where a gap first closes. Returns the lanes whose gap is NaN there."""
    cdef Search[VECTORS] searches
    cdef vec[VECTORS] s
    cdef mask[VECTORS] searching
    cdef Search* search
    cdef const vec* gaps = slot(block, Slot.PROBE)
    cdef vec[5] least
    cdef vec margin, guess
    cdef mask met, secant
    cdef uint64_t unfinished, undefined = 0
    cdef int v, node, iteration
    for v in range(VECTORS):
        search = &searches[v]
        for node in range(LAST_NODE + 1):
            least[node] = least_gap(layout, block, node, v)
        search.high, search.high_gap, search.previous_gap = splat(1.0), least[4], least[3]
        for node in range(3, 0, -1):
            met = negated(is_open(least[node]))
            search.high = select(met, splat(0.25 * node), search.high)
            search.high_gap = select(met, least[node], search.high_gap)
            search.previous_gap = select(met, least[node - 1], search.previous_gap)
        search.low = search.high - 0.25
        search.previous, search.last, search.last_gap = search.low, search.high, search.high_gap
        search.before = slot(block, Slot.ELAPSED)[v] / slot(block, Slot.STEP)[v]
        search.widest_margin = widest_margin(layout, block, v, search.before)

    for iteration in range(MOST_ITERATIONS):
        unfinished = 0
        for v in range(VECTORS):
            search = &searches[v]
            margin = vmin(horner(search.before + search.high, splat(0.5 * STOP_ACCURACY), 1e-300), search.widest_margin)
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
