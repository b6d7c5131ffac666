# The tape loop. Each instruction is decoded once for a whole row of lanes.

cdef inline vec arithmetic(Op op, const vec* a, const vec* b, const vec* c) noexcept nogil:
    if op == Op.MUL_ADD:
        return fma(a[0], b[0], c[0])
    elif op == Op.SUB_MUL:
        return fnma(a[0], b[0], c[0])
    elif op == Op.MUL_SUB:
        return fma(a[0], b[0], -c[0])
    elif op == Op.MUL:
        return a[0] * b[0]
    elif op == Op.MUL3:
        return a[0] * b[0] * c[0]
    elif op == Op.ADD:
        return a[0] + b[0]
    elif op == Op.SUB:
        return a[0] - b[0]
    elif op == Op.MIN:  # unlike vmin, these two pass on a NaN from either side
        return select(equal(a[0], a[0]), vmin(a[0], b[0]), a[0])
    elif op == Op.MAX:
        return select(equal(a[0], a[0]), vmax(a[0], b[0]), a[0])
    elif op == Op.FINITE:
        return select(is_finite(a[0]), a[0], splat(0.0))
    elif op == Op.RADICAND:
        return select(both(less(a[0], splat(0.0)), at_most(-1e-9 * vabs(b[0]), a[0])), splat(0.0), a[0])
    elif op == Op.NEG:
        return -a[0]
    return a[0]


cdef inline vec divisor_of(Op op, const vec* b, const vec* c) noexcept nogil:
    cdef vec base = horner(b[0], c[0], 1.0) if op == Op.SATURATE or op == Op.SATURATE_SQUARE else b[0]
    return base * base if op == Op.DIV_SQUARE or op == Op.SATURATE_SQUARE else base


cdef inline void divide_row(Op op, vec* d, const vec* a, const vec* b, const vec* c) noexcept nogil:
    """With one check for the whole row, so that the long chains of its vectors can overlap."""
    cdef vec[VECTORS] quotients
    cdef vec total
    cdef int v
    for v in range(VECTORS):
        quotients[v] = quick_divide(a[v], divisor_of(op, b + v, c + v))
        total = total + quotients[v] if v else quotients[v]
    if needs_divider(total):
        run_out_of_line(op, d, a, b, c)
        return
    for v in range(VECTORS):
        d[v] = quotients[v]


cdef inline const Instruction* run_of(
    Op op, const Instruction* code, const Instruction* last, char* block
) noexcept nogil:
    """Carry out instructions while they have this op, and return the next. Called with a literal op."""
    cdef vec* d
    cdef const vec* a
    cdef const vec* b
    cdef const vec* c
    cdef int v
    while True:
        d, a, b, c = row(block, code.target), row(block, code.a), row(block, code.b), row(block, code.c)
        if op in (Op.DIV, Op.DIV_SQUARE, Op.SATURATE, Op.SATURATE_SQUARE):
            divide_row(op, d, a, b, c)
        else:
            for v in range(VECTORS):
                d[v] = arithmetic(op, a + v, b + v, c + v)
        code += 1
        if code == last or code.op != <int>op:
            return code


cdef void run_tape(Table tape, char* block) noexcept nogil:
    cdef const Instruction* code = <const Instruction*>tape.entries
    cdef const Instruction* last = code + tape.count if tape.count else code
    cdef Op op
    while code != last:
        op = <Op>code.op
        if op == Op.MUL_ADD:
            code = run_of(Op.MUL_ADD, code, last, block)
        elif op == Op.SUB_MUL:
            code = run_of(Op.SUB_MUL, code, last, block)
        elif op == Op.MUL_SUB:
            code = run_of(Op.MUL_SUB, code, last, block)
        elif op == Op.MUL:
            code = run_of(Op.MUL, code, last, block)
        elif op == Op.MUL3:
            code = run_of(Op.MUL3, code, last, block)
        elif op == Op.ADD:
            code = run_of(Op.ADD, code, last, block)
        elif op == Op.SUB:
            code = run_of(Op.SUB, code, last, block)
        elif op == Op.DIV:
            code = run_of(Op.DIV, code, last, block)
        elif op == Op.DIV_SQUARE:
            code = run_of(Op.DIV_SQUARE, code, last, block)
        elif op == Op.SATURATE:
            code = run_of(Op.SATURATE, code, last, block)
        elif op == Op.SATURATE_SQUARE:
            code = run_of(Op.SATURATE_SQUARE, code, last, block)
        elif op == Op.MIN:
            code = run_of(Op.MIN, code, last, block)
        elif op == Op.MAX:
            code = run_of(Op.MAX, code, last, block)
        elif op == Op.NEG:
            code = run_of(Op.NEG, code, last, block)
        elif op == Op.COPY:
            code = run_of(Op.COPY, code, last, block)
        elif op == Op.FINITE:
            code = run_of(Op.FINITE, code, last, block)
        elif op == Op.RADICAND:
            code = run_of(Op.RADICAND, code, last, block)
        else:
            run_out_of_line(op, row(block, code.target), row(block, code.a), row(block, code.b), row(block, code.c))
            code += 1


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
    elif op == Op.EXPREL:
        for v in range(VECTORS):
            d[v] = vexprel(a[v])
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
    elif op in (Op.DIV, Op.DIV_SQUARE, Op.SATURATE, Op.SATURATE_SQUARE):
        for v in range(VECTORS):
            d[v] = divide(a[v], divisor_of(op, b + v, c + v))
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
    elif op == Op.ROUND_DECIMALS or op == Op.ROUND_SIGNIFICANT:
        for v in range(VECTORS):
            d[v] = rounded(op, a[v], b[v])
    elif op == Op.PIECE or op == Op.ENTRY:
        look_up(op, <double*>d, <const double*>a, <const double*>b)
    else:
        function = c_function(op)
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
