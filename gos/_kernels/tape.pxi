# The tape loop. Each instruction is decoded once for a whole row of lanes.

cdef void run_tape(Table tape, char* block) noexcept nogil:
    cdef const Instruction* code
    cdef vec* d
    cdef const vec* a
    cdef const vec* b
    cdef const vec* c
    cdef int v
    cdef vec x
    cdef Op op
    for code in (<const Instruction*>tape.entries)[:tape.count]:
        op = <Op>code.op
        d = row(block, code.target)
        a = row(block, code.a)
        b = row(block, code.b)
        c = row(block, code.c)
        if op == Op.MUL_ADD:
            for v in range(VECTORS):
                d[v] = fma(a[v], b[v], c[v])
        elif op == Op.SUB_MUL:
            for v in range(VECTORS):
                d[v] = fma(-a[v], b[v], c[v])
        elif op == Op.MUL_SUB:
            for v in range(VECTORS):
                d[v] = fma(a[v], b[v], -c[v])
        elif op == Op.MUL:
            for v in range(VECTORS):
                d[v] = a[v] * b[v]
        elif op == Op.MUL3:
            for v in range(VECTORS):
                d[v] = a[v] * b[v] * c[v]
        elif op == Op.ADD:
            for v in range(VECTORS):
                d[v] = a[v] + b[v]
        elif op == Op.SUB:
            for v in range(VECTORS):
                d[v] = a[v] - b[v]
        elif op == Op.DIV:
            for v in range(VECTORS):
                d[v] = divide(a[v], b[v])
        elif op == Op.DIV_SQUARE:
            for v in range(VECTORS):
                d[v] = divide(a[v], b[v] * b[v])
        elif op == Op.SATURATE:
            for v in range(VECTORS):
                d[v] = divide(a[v], horner(b[v], c[v], 1.0))
        elif op == Op.SATURATE_SQUARE:
            for v in range(VECTORS):
                x = horner(b[v], c[v], 1.0)
                d[v] = divide(a[v], x * x)
        elif op == Op.MIN:  # unlike vmin, these two pass on a NaN from either side
            for v in range(VECTORS):
                d[v] = select(equal(a[v], a[v]), vmin(a[v], b[v]), a[v])
        elif op == Op.MAX:
            for v in range(VECTORS):
                d[v] = select(equal(a[v], a[v]), vmax(a[v], b[v]), a[v])
        elif op == Op.NEG:
            for v in range(VECTORS):
                d[v] = -a[v]
        elif op == Op.COPY:
            for v in range(VECTORS):
                d[v] = a[v]
        else:
            run_out_of_line(op, d, a, b, c)


cdef inline vec truth(mask m, vec a, vec b) noexcept nogil:
    """1 or 0; NaN if a or b is, so that a comparison does not hide it."""
    return select(both(equal(a, a), equal(b, b)), select(m, splat(1.0), splat(0.0)), a + b)


cdef void run_function(Op op, vec* d, const vec* a, const vec* b, const vec* c) noexcept nogil:
    """The instructions that cost much more than a call, or are rare."""
    cdef int v
    cdef vec zero = splat(0.0)
    cdef unary function
    if op == Op.EXP:
        for v in range(VECTORS):
            d[v] = vexp(a[v])
    elif op == Op.LOG:
        for v in range(VECTORS):
            d[v] = vlog(a[v])
    elif op == Op.SIN:
        for v in range(VECTORS):
            d[v] = sine_from(a[v], 0.0, libm.sin)
    elif op == Op.COS:
        for v in range(VECTORS):
            d[v] = sine_from(a[v], 0.5, libm.cos)
    elif op == Op.POW:
        for v in range(VECTORS):
            d[v] = vpow(a[v], b[v])
    elif op == Op.SQRT:
        for v in range(VECTORS):
            d[v] = vsqrt(a[v])
    elif op == Op.ABS:
        for v in range(VECTORS):
            d[v] = vabs(a[v])
    elif op == Op.SIGN:
        for v in range(VECTORS):
            d[v] = select(less(zero, a[v]), splat(1.0), select(less(a[v], zero), splat(-1.0), a[v]))
    elif op == Op.LESS:
        for v in range(VECTORS):
            d[v] = truth(less(a[v], b[v]), a[v], b[v])
    elif op == Op.LESS_EQUAL:
        for v in range(VECTORS):
            d[v] = truth(at_most(a[v], b[v]), a[v], b[v])
    elif op == Op.EQUAL:
        for v in range(VECTORS):
            d[v] = truth(equal(a[v], b[v]), a[v], b[v])
    elif op == Op.SELECT:
        for v in range(VECTORS):
            d[v] = select(less(zero, a[v]), b[v], select(equal(a[v], zero), c[v], a[v]))
    elif op == Op.FINITE:
        for v in range(VECTORS):
            d[v] = select(is_finite(a[v]), a[v], zero)
    elif op == Op.ROUND_DECIMALS:
        for v in range(VECTORS):
            d[v] = rounded_decimals(a[v], b[v])
    elif op == Op.ROUND_SIGNIFICANT:
        for v in range(VECTORS):
            d[v] = rounded_significant(a[v], b[v])
    else:
        function = library_function(op)
        for v in range(LANES):
            (<double*>d)[v] = function((<const double*>a)[v])


cdef void apply_instruction(Op op, const double** operands, double* result, Py_ssize_t count) noexcept nogil:
    """One instruction, on three whole arrays."""
    cdef vec[4 * VECTORS] rows
    cdef Instruction code = Instruction(op, 0, ROW_BYTES, 2 * ROW_BYTES, 3 * ROW_BYTES)
    cdef Py_ssize_t first = 0, size
    cdef int i
    memset(rows, 0, sizeof(rows))
    while first < count:
        size = 8 * min(count - first, <Py_ssize_t>LANES)
        for i in range(3):
            memcpy(&rows[(i + 1) * VECTORS], operands[i] + first, size)
        run_tape(Table(&code, 1), <char*>rows)
        memcpy(result + first, rows, size)
        first += LANES


# Called through a pointer, so that its large stack frame is not inlined into the tape loop.
cdef void (*run_out_of_line)(Op, vec*, const vec*, const vec*, const vec*) noexcept nogil
run_out_of_line = run_function


cdef unary library_function(Op op) noexcept nogil:
    if op == Op.LOG10:
        return libm.log10
    if op == Op.TAN:
        return libm.tan
    if op == Op.ASIN:
        return libm.asin
    if op == Op.ACOS:
        return libm.acos
    if op == Op.ATAN:
        return libm.atan
    if op == Op.SINH:
        return libm.sinh
    if op == Op.COSH:
        return libm.cosh
    if op == Op.TANH:
        return libm.tanh
    if op == Op.ASINH:
        return libm.asinh
    if op == Op.ACOSH:
        return libm.acosh
    if op == Op.ATANH:
        return libm.atanh
    if op == Op.FLOOR:
        return libm.floor
    return libm.ceil
