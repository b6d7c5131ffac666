# The explicit stepper: Dormand and Prince's 5(4) pair, J. Comput. Appl. Math. 6 (1980).
# The dense output is Shampine's, Math. Comp. 46 (1986).

cdef inline void explicit_stage(
    const Layout* layout, char* block, int s, double c, double a0, double a1, double a2, double a3, double a4, double a5
) noexcept nogil:
    """Called with literals, so that the compiler drops the zero weights."""
    cdef const vec* h = slot(block, Slot.STEP)
    cdef Table combinations = stage_part(layout, Part.COMBINE, s), steadies = stage_part(layout, Part.STEADY, s)
    cdef const Combination* entry
    cdef const Steady* steady
    cdef vec[VECTORS] total
    cdef vec* target
    cdef const vec* y
    cdef const vec* k
    cdef int v
    for entry in (<const Combination*>combinations.entries)[:combinations.count]:
        target, y, k = row(block, entry.target), row(block, entry.start), row(block, entry.rates[0])
        for v in range(VECTORS):
            total[v] = a0 * k[v]
        accumulate(total, a1, block, entry.rates[1])
        accumulate(total, a2, block, entry.rates[2])
        accumulate(total, a3, block, entry.rates[3])
        accumulate(total, a4, block, entry.rates[4])
        accumulate(total, a5, block, entry.rates[5])
        for v in range(VECTORS):
            target[v] = fma(h[v], total[v], y[v])
    for steady in (<const Steady*>steadies.entries)[:steadies.count]:
        target, y, k = row(block, steady.target), row(block, steady.start), row(block, steady.rate)
        for v in range(VECTORS):
            target[v] = fma(h[v], c * k[v], y[v])
    run_tape(stage_part(layout, Part.RATES, s), block)


cdef inline void accumulate(vec* total, double weight, char* block, Row rate) noexcept nogil:
    cdef const vec* k
    cdef int v
    if weight != 0:
        k = row(block, rate)
        for v in range(VECTORS):
            total[v] = add_scaled(total[v], weight, k[v])


cdef inline void follow_parabolas(const Layout* layout, char* block) noexcept nogil:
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


cdef void set_stage_times(const Layout* layout, char* block) noexcept nogil:
    cdef vec* times = slot(block, Slot.STAGE_TIME)
    cdef Window step
    cdef int v
    for v in range(VECTORS):
        step = stage_window(layout, block, v)
        times[v] = step.first
        times[VECTORS + v] = add_scaled(step.first, 1 / 5.0, step.length)
        times[2 * VECTORS + v] = add_scaled(step.first, 3 / 10.0, step.length)
        times[3 * VECTORS + v] = add_scaled(step.first, 4 / 5.0, step.length)
        times[4 * VECTORS + v] = add_scaled(step.first, 8 / 9.0, step.length)
        times[5 * VECTORS + v] = step.first + step.length
        times[6 * VECTORS + v] = step.first + step.length


cdef void prepare_explicit(const Layout* layout, char* block) noexcept nogil:
    run_tape(part(layout, Part.RATES), block)


cdef uint64_t propose_explicit(const Layout* layout, char* block, vec* squares) noexcept nogil:
    if layout.rates_use_time:
        set_stage_times(layout, block)
    if layout.has_updates:  # the last step's final rate may be from before a jump
        run_tape(part(layout, Part.RATES), block)
    explicit_stage(layout, block, 1, 1 / 5.0, 1 / 5.0, 0, 0, 0, 0, 0)
    explicit_stage(layout, block, 2, 3 / 10.0, 3 / 40.0, 9 / 40.0, 0, 0, 0, 0)
    explicit_stage(layout, block, 3, 4 / 5.0, 44 / 45.0, -56 / 15.0, 32 / 9.0, 0, 0, 0)
    explicit_stage(layout, block, 4, 8 / 9.0, 19372 / 6561.0, -25360 / 2187.0, 64448 / 6561.0, -212 / 729.0, 0, 0)
    explicit_stage(layout, block, 5, 1, 9017 / 3168.0, -355 / 33.0, 46732 / 5247.0, 49 / 176.0, -5103 / 18656.0, 0)
    follow_parabolas(layout, block)
    explicit_stage(layout, block, 6, 1, 35 / 384.0, 0, 500 / 1113.0, 125 / 192.0, -2187 / 6784.0, 11 / 84.0)
    finish_explicit(layout, block, squares)
    return 0


cdef inline void weigh_rates(
    vec* total, char* block, const Row* rates, double w0, double w2, double w3, double w4, double w5, double w6
) noexcept nogil:
    cdef const vec* first = row(block, rates[0])
    cdef int v
    for v in range(VECTORS):
        total[v] = w0 * first[v]
    accumulate(total, w2, block, rates[2])
    accumulate(total, w3, block, rates[3])
    accumulate(total, w4, block, rates[4])
    accumulate(total, w5, block, rates[5])
    accumulate(total, w6, block, rates[6])


cdef inline vec error_weight(const Layout* layout, char* block, const Controlled* state, int v) noexcept nogil:
    return inverse_tolerance(layout, row(block, state.start)[v], row(block, state.end)[v], row(block, state.atol)[v])


cdef inline void finish_explicit(const Layout* layout, char* block, vec* squares) noexcept nogil:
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
            build_explicit_curve(block, dense, h)
            dense += 1
            continue
        weigh_rates(
            error, block, state.rates,
            71 / 57600.0, -71 / 16695.0, 71 / 1920.0, -17253 / 339200.0, 22 / 525.0, -1 / 40.0,
        )
        for v in range(VECTORS):
            ratio = error[v] * h[v] * error_weight(layout, block, state, v)
            total[v] = fma(ratio, ratio, total[v])
        state += 1
    for v in range(VECTORS):
        squares[v] = total[v] * layout.error_weight


cdef inline void build_explicit_curve(char* block, const Dense* entry, const vec* h) noexcept nogil:
    cdef CurveView view = view_curve(block, &entry.curve)
    cdef const vec* first_rate = row(block, entry.rates[0])
    cdef const vec* last_rate = row(block, entry.rates[6])
    cdef vec[VECTORS] quartic
    cdef int v
    if entry.rates[1] < 0:
        for v in range(VECTORS):
            quartic[v] = splat(0.0)
    else:
        weigh_rates(
            quartic, block, entry.rates, -12715105075.0 / 11282082432.0, 87487479700.0 / 32700410799.0,
            -10690763975.0 / 1880347072.0, 701980252875.0 / 199316789632.0, -1453857185.0 / 822651844.0,
            69997945.0 / 29380423.0,
        )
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
    cdef vec rates = splat(0.0), values = splat(0.0), weight, difference
    for state in (<const Controlled*>controlled.entries)[:controlled.count]:
        if state.before_end >= 0:
            weight = error_weight(layout, block, state, v)
            difference = (row(block, state.rates[6])[v] - row(block, state.rates[5])[v]) * h * weight
            rates = fma(difference, difference, rates)
            difference = (row(block, state.end)[v] - row(block, state.before_end)[v]) * weight
            values = fma(difference, difference, values)
    return less(layout.stiff_step * layout.stiff_step * values, rates)


cdef double stiff_step_at(double rtol) noexcept nogil:
    """Four times the step that accuracy would allow on the fastest mode, but inside the region of stability."""
    return min(16 * libm.pow(rtol, 0.2), 2.5)


cdef Stepper DORMAND_PRINCE
DORMAND_PRINCE.prepare = prepare_explicit
DORMAND_PRINCE.propose = propose_explicit
DORMAND_PRINCE.accept = accept_explicit
DORMAND_PRINCE.is_outpaced = is_stiff
DORMAND_PRINCE.fewest_steps_left = 30
