# Looks numbers up in a column of a table. A row has the column's address, and the column starts with its length.

cdef inline double entry_of(const double* column, double position) noexcept nogil:
    return column[1 + <Py_ssize_t>position] if 0 <= position < column[0] else libm.NAN


cdef inline double piece_of(const double* column, double x) noexcept nogil:
    """The position of the last edge that is not above x. gos/engine/compiler/tables.py lays the column out."""
    cdef Py_ssize_t count = <Py_ssize_t>column[0] // 2
    cdef const double* edges = column + 1
    cdef const double* index = edges + count
    cdef Py_ssize_t low = 1, high = count - 2, middle, bucket
    if not edges[low] <= x < edges[high]:
        return 0 if x < edges[low] else high if x >= edges[high] else x
    bucket = <Py_ssize_t>((x - edges[low]) / (edges[high] - edges[low]) * (count - 2))
    low, high = <Py_ssize_t>index[bucket], min(high, <Py_ssize_t>index[bucket + 1] + 1)
    while high - low > 1:
        middle = (low + high) // 2
        if edges[middle] <= x:
            low = middle
        else:
            high = middle
    return low


cdef void look_up(Op op, double* found, const double* wanted, const double* address) noexcept nogil:
    """Neighbouring lanes often want the same."""
    cdef const double* column = <const double*><size_t>address[0]
    cdef double last = libm.NAN, result = libm.NAN
    cdef int lane
    for lane in range(LANES):
        if wanted[lane] != last:
            last = wanted[lane]
            result = entry_of(column, last) if op == Op.ENTRY else piece_of(column, last)
        found[lane] = result
