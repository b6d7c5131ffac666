# Solves (shift*M - J) x = b in every lane, by a sparse factorisation whose order of pivots the compiler has fixed.
#
# It is J - shift*M that is factored, in Crout's form. The pivots are stored as their negated reciprocals and the
# upper factor is negated too, so that every sum here only adds. compiler/factorisation.py writes the tables.

cdef inline const Product* add_products(
    vec* total, const Product* product, int count, char* left_rows, char* right_rows
) noexcept nogil:
    """Returns the next product."""
    cdef const Product* last = product + count
    cdef const vec* left
    cdef const vec* right
    cdef int v
    while product < last:
        left, right = row(left_rows, product.left), row(right_rows, product.right)
        for v in range(VECTORS):
            total[v] = fma(left[v], right[v], total[v])
        product += 1
    return last


cdef void factor(const Layout* layout, char* block, Equations equations, const vec* shift, mask* failed) noexcept nogil:
    cdef Table entries = stage_part(layout, Part.FACTOR, equations)
    cdef const Product* product = <const Product*>stage_part(layout, Part.FACTOR_PRODUCTS, equations).entries
    cdef const FactorEntry* entry
    cdef vec[VECTORS] total, size
    cdef vec* target
    cdef const vec* source
    cdef int v
    if LANES == 1 and layout.pivoting != NULL:
        v = factor_with_pivoting(layout, block, equations, (<const double*>shift)[0])
        failed[0] = equal(splat(v), splat(0.0))
        return
    for v in range(VECTORS):  # a matrix with too much fill has no tables
        failed[v] = equal(splat(entries.count), splat(0.0))
    for entry in (<const FactorEntry*>entries.entries)[:entries.count]:
        target, source = row(block, entry.target), row(block, entry.source)
        for v in range(VECTORS):
            total[v] = source[v] - shift[v] if entry.role == Role.PIVOT else source[v]
            size[v] = vabs(total[v])
        product = add_products(total, product, entry.count, block, block)
        if entry.role == Role.LOWER:
            for v in range(VECTORS):
                target[v] = total[v]
        elif entry.role == Role.UPPER:
            source = row(block, entry.scale)
            for v in range(VECTORS):
                target[v] = total[v] * source[v]
        else:
            for v in range(VECTORS):
                target[v] = divide(splat(-1.0), total[v])
                failed[v] = either(failed[v], at_most(vabs(total[v]), CANCELLATION * size[v]))
                if entry.role == Role.ALGEBRAIC_PIVOT:
                    failed[v] = either(failed[v], less(PIVOT_GROWTH * size[v], vabs(total[v])))


cdef void solve(const Layout* layout, char* block, Equations equations, int increment) noexcept nogil:
    """b is each state's increment plus its rate. x takes the increment's place."""
    cdef Table lines = stage_part(layout, Part.FORWARD, equations)
    cdef const Product* product = <const Product*>stage_part(layout, Part.FORWARD_PRODUCTS, equations).entries
    cdef const Substitution* line
    cdef char* increments = block + increment * ROW_BYTES
    cdef vec[VECTORS] total
    cdef vec* x
    cdef const vec* rate
    cdef const vec* scale
    cdef int v
    if LANES == 1 and layout.pivoting != NULL:
        solve_with_pivoting(layout, block, equations, increment)
        return
    for line in (<const Substitution*>lines.entries)[:lines.count]:
        x, scale = row(increments, line.work), row(block, line.scale)
        rate = row(block, line.work + <int>Work.RATE * ROW_BYTES)
        for v in range(VECTORS):
            total[v] = x[v] + rate[v]
        product = add_products(total, product, line.count, block, increments)
        for v in range(VECTORS):
            x[v] = total[v] * scale[v]
    lines = stage_part(layout, Part.BACK, equations)
    product = <const Product*>stage_part(layout, Part.BACK_PRODUCTS, equations).entries
    for line in (<const Substitution*>lines.entries)[:lines.count]:
        x = row(increments, line.work)
        for v in range(VECTORS):
            total[v] = x[v]
        product = add_products(total, product, line.count, block, increments)
        for v in range(VECTORS):
            x[v] = total[v]
