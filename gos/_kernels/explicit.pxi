# What the explicit Runge-Kutta methods share. generate.py writes each tableau's calls of these.

cdef inline void accumulate(vec* total, double weight, char* block, Row rate) noexcept nogil:
    cdef const vec* k
    cdef int v
    if weight != 0:
        k = row(block, rate)
        for v in range(VECTORS):
            total[v] = add_scaled(total[v], weight, k[v])


cdef inline void weigh_rates(vec* total, char* block, const Row* rates, Weights weights) noexcept nogil:
    cdef const vec* first = row(block, rates[0])
    cdef int v
    for v in range(VECTORS):
        total[v] = weights.w0 * first[v]
    add_later_rates(total, block, rates, weights)


cdef inline void renew_first_stage(const Layout* layout, char* block) noexcept nogil:
    if layout.has_updates:  # the last step's final rate may be from before a jump
        follow_lines(layout, block, 0, 0)
        run_tape(part(layout, Part.RATES), block)


cdef inline void explicit_stage(const Layout* layout, char* block, int s, double c, Weights weights) noexcept nogil:
    """The stage s, at the fraction c of the step."""
    cdef const vec* h = slot(block, Slot.STEP)
    cdef Table combinations = stage_part(layout, Part.COMBINE, s)
    cdef const Combination* entry
    cdef vec[VECTORS] total
    cdef vec* target
    cdef const vec* y
    cdef int v
    for entry in (<const Combination*>combinations.entries)[:combinations.count]:
        target, y = row(block, entry.target), row(block, entry.start)
        weigh_rates(total, block, entry.rates, weights)
        for v in range(VECTORS):
            target[v] = fma(h[v], total[v], y[v])
    if layout.rates_use_time or stage_part(layout, Part.LINES, s).count:
        follow_lines(layout, block, s, c)
    run_tape(stage_part(layout, Part.RATES, s), block)


cdef void follow_lines(const Layout* layout, char* block, int s, double c) noexcept nogil:
    """The time of a stage, and the states whose rate is constant."""
    cdef const vec* h = slot(block, Slot.STEP)
    cdef Table lines = stage_part(layout, Part.LINES, s)
    cdef const Line* line
    cdef vec* target
    cdef const vec* y
    cdef const vec* k
    cdef Window step
    cdef int v
    for line in (<const Line*>lines.entries)[:lines.count]:
        target, y, k = row(block, line.target), row(block, line.start), row(block, line.rate)
        for v in range(VECTORS):
            target[v] = fma(h[v], c * k[v], y[v])
    if layout.rates_use_time:
        for v in range(VECTORS):
            step = stage_window(layout, block, v)
            slot(block, Slot.STAGE_TIME)[v] = add_scaled(step.first, c, step.length)


cdef void follow_parabolas(const Layout* layout, char* block) noexcept nogil:
    """States with a constant second derivative, which dropping a term often leaves, need no stages."""
    cdef const vec* h = slot(block, Slot.STEP)
    cdef Table parabolas = part(layout, Part.PARABOLAS)
    cdef const Parabola* entry
    cdef vec* end
    cdef const vec* y
    cdef const vec* slope
    cdef const vec* bend
    cdef int v
    for entry in (<const Parabola*>parabolas.entries)[:parabolas.count]:
        end, y = row(block, entry.end), row(block, entry.start)
        slope, bend = row(block, entry.slope), row(block, entry.bend)
        for v in range(VECTORS):
            end[v] = fma(h[v], fma(0.5 * h[v], bend[v], slope[v]), y[v])


cdef void prepare_explicit(const Layout* layout, char* block) noexcept nogil:
    run_tape(part(layout, Part.RATES), block)


cdef inline vec error_weight(const Layout* layout, char* block, const Controlled* state, int v) noexcept nogil:
    return inverse_tolerance(layout, row(block, state.start)[v], row(block, state.end)[v], row(block, state.atol)[v])


cdef inline void finish_explicit(
    const Layout* layout, char* block, vec* squares, int last, Weights of_error, Weights of_quartic
) noexcept nogil:
    """Build the curves, and measure the error. Lines and parabolas have none, and do not count.

    A state's curve is built straight after its error, while its rates are in the cache. The two tables
    list the states in the order of their rows.
    """
    cdef const vec* h = slot(block, Slot.STEP)
    cdef Table controlled = part(layout, Part.CONTROLLED), curves = part(layout, Part.DENSE)
    cdef const Controlled* state = <const Controlled*>controlled.entries
    cdef const Controlled* last_state = state + controlled.count
    cdef const Dense* dense = <const Dense*>curves.entries
    cdef const Dense* last_dense = dense + curves.count
    cdef vec[VECTORS] error, total
    cdef vec ratio
    cdef int v
    for v in range(VECTORS):
        total[v] = splat(0.0)
    while state < last_state or dense < last_dense:
        if dense < last_dense and (state == last_state or dense.curve.start < state.start):
            build_explicit_curve(block, dense, h, last, of_quartic)
            dense += 1
            continue
        weigh_rates(error, block, state.rates, of_error)
        for v in range(VECTORS):
            ratio = error[v] * h[v] * error_weight(layout, block, state, v)
            total[v] = fma(ratio, ratio, total[v])
        state += 1
    for v in range(VECTORS):
        squares[v] = total[v] * layout.error_weight


cdef inline void build_explicit_curve(
    char* block, const Dense* entry, const vec* h, int last, Weights of_quartic
) noexcept nogil:
    cdef CurveView view = view_curve(block, &entry.curve)
    cdef const vec* first_rate = row(block, entry.rates[0])
    cdef const vec* last_rate = row(block, entry.rates[last])
    cdef vec[VECTORS] quartic
    cdef int v
    if entry.rates[1] < 0:
        for v in range(VECTORS):
            quartic[v] = splat(0.0)
    else:
        weigh_rates(quartic, block, entry.rates, of_quartic)
    for v in range(VECTORS):
        write_shape(view, v, h[v] * first_rate[v], h[v] * last_rate[v], h[v] * quartic[v])


cdef void accept_explicit(const Layout* layout, char* block, const mask* accepted) noexcept nogil:
    """A step's last rates are the next one's first."""
    copy_rows(part(layout, Part.RATE_COMMITS), block, accepted)


cdef mask is_stiff(const Layout* layout, char* block, int v, vec h) noexcept nogil:
    """The last two stages share their time, so their differences estimate the largest eigenvalue.

    See Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.2.
    """
    cdef Table controlled = part(layout, Part.CONTROLLED)
    cdef const Controlled* state
    cdef int last = layout.last_stage
    cdef vec rates = splat(0.0), values = splat(0.0), weight, difference
    for state in (<const Controlled*>controlled.entries)[:controlled.count]:
        if state.before_end >= 0:
            weight = error_weight(layout, block, state, v)
            difference = (row(block, state.rates[last])[v] - row(block, state.rates[last - 1])[v]) * h * weight
            rates = fma(difference, difference, rates)
            difference = (row(block, state.end)[v] - row(block, state.before_end)[v]) * weight
            values = fma(difference, difference, values)
    return less(layout.stiff_step * layout.stiff_step * values, rates)


cdef Stepper explicit_stepper(Proposal propose, int order, int last_stage, double stable_step, double stiff_step):
    return Stepper(
        prepare=prepare_explicit, propose=propose, accept=accept_explicit, is_outpaced=is_stiff, order=order,
        fewest_steps_left=FEWEST_EXPLICIT_STEPS, reuses_rates=True, last_stage=last_stage, stable_step=stable_step,
        stiff_step=stiff_step,
    )
