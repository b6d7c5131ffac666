# The last resort for a point whose fixed order of pivots fails: LAPACK's dense solver, on a block of one lane.

cdef inline double* work_cell(char* block, const ImplicitState* state, int position) noexcept nogil:
    return lanes_of(block, state.work + position * ROW_BYTES)


cdef bint factor_with_pivoting(const Layout* layout, char* block, Equations equations, double shift) noexcept nogil:
    """Factor shift*M - J, with rows and columns scaled so that units do not choose the pivots. False if singular."""
    cdef Pivoting* dense = layout.pivoting
    cdef Table listed = stage_part(layout, Part.IMPLICIT_STATES, equations)
    cdef Table entries = stage_part(layout, Part.MATRIX, equations)
    cdef const ImplicitState* states = <const ImplicitState*>listed.entries
    cdef const MatrixEntry* entry
    cdef int order = listed.count, singular = 0
    cdef Py_ssize_t i, j, n = order
    memset(dense.matrix, 0, n * n * sizeof(double))
    for entry in (<const MatrixEntry*>entries.entries)[:entries.count]:
        dense.matrix[entry.unknown * n + entry.equation] = -lanes_of(block, entry.value)[0]
    for j in range(n):
        dense.matrix[j * n + j] += shift if states[j].has_rate else 0
        dense.column_scales[j] = lanes_of(block, states[j].atol)[0]
        dense.column_scales[j] += layout.rtol * libm.fabs(lanes_of(block, states[j].curve.start)[0])
        dense.row_scales[j] = 1e-300
    for j in range(n):
        for i in range(n):
            dense.matrix[j * n + i] *= dense.column_scales[j]
            dense.row_scales[i] = max(dense.row_scales[i], libm.fabs(dense.matrix[j * n + i]))
    for j in range(n):
        for i in range(n):
            dense.matrix[j * n + i] /= dense.row_scales[i]
    dense.factor(&order, &order, dense.matrix, &order, dense.exchanges, &singular)
    return not singular


cdef void solve_with_pivoting(const Layout* layout, char* block, Equations equations, int increment) noexcept nogil:
    cdef Pivoting* dense = layout.pivoting
    cdef Table listed = stage_part(layout, Part.IMPLICIT_STATES, equations)
    cdef const ImplicitState* states = <const ImplicitState*>listed.entries
    cdef int order = listed.count, one = 1, info, i
    for i in range(order):
        dense.vector[i] = work_cell(block, &states[i], increment)[0] + work_cell(block, &states[i], Work.RATE)[0]
        dense.vector[i] /= dense.row_scales[i]
    dense.solve(b"N", &order, &one, dense.matrix, &order, dense.exchanges, dense.vector, &order, &info)
    for i in range(order):
        work_cell(block, &states[i], increment)[0] = dense.vector[i] * dense.column_scales[i]
