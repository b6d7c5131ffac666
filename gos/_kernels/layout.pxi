# A program as the stepper sees it, and the blocks of rows that it works on. A row holds one number for each lane.

cdef enum:
    ROW_BYTES = LANES * 8
    ONE_VECTOR = (1 << WIDTH) - 1  # a bit for each of its lanes
    LAST_NODE = <int>Count.NODES


cdef inline vec* row(char* block, Row offset) noexcept nogil:
    return <vec*>opaque(block + offset)


cdef inline double* lanes_of(char* block, Row offset) noexcept nogil:
    return <double*>(block + offset)


cdef inline vec* slot(char* block, Slot which) noexcept nogil:
    return <vec*>(block + <int>which * ROW_BYTES)


cdef inline double* cell(char* block, Slot which, int lane) noexcept nogil:
    return <double*>slot(block, which) + lane


cdef inline const vec* given(const Layout* layout, char* block, Given which) noexcept nogil:
    return row(block, layout.given[<int>which])


cdef inline double given_cell(const Layout* layout, char* block, Given which, int lane) noexcept nogil:
    return lanes_of(block, layout.given[<int>which])[lane]


cdef inline Table part(const Layout* layout, Part which) noexcept nogil:
    return layout.parts[<int>which][0]


cdef inline Table stage_part(const Layout* layout, Part which, int stage) noexcept nogil:
    return layout.parts[<int>which][stage]


cdef double[8] LANE_NUMBERS = [0, 1, 2, 3, 4, 5, 6, 7]


cdef inline void copy_lanes(Table rows, char* source, int first, char* target, int lane, int count) noexcept nogil:
    """Copy a run of lanes that fits in the target's vector. The loads may reach a vector beyond either end of a row."""
    cdef const OneRow* entry
    cdef int within = lane % WIDTH
    cdef vec position = load(LANE_NUMBERS) - <double>within
    cdef mask chosen = both(at_most(splat(0.0), position), less(position, splat(count)))
    cdef vec* vector
    source += 8 * (first - within)
    target += 8 * (lane - within)
    for entry in (<const OneRow*>rows.entries)[:rows.count]:
        vector = row(target, entry.row)
        vector[0] = select(chosen, load(lanes_of(source, entry.row)), vector[0])


cdef inline void copy_rows(Table copies, char* block, const mask* lanes) noexcept nogil:
    cdef const Copy* entry
    cdef const vec* source
    cdef vec* target
    cdef int v
    for entry in (<const Copy*>copies.entries)[:copies.count]:
        source, target = row(block, entry.source), row(block, entry.target)
        for v in range(VECTORS):
            target[v] = select(lanes[v], source[v], target[v])


cdef inline int run_length(uint64_t lanes, int first, int most) noexcept nogil:
    """How many lanes in a row are set from `first` on, up to `most`."""
    return first_lane(~(lanes >> first) | 1ULL << most)


cdef inline uint64_t lane_bits(mask m, int vector) noexcept nogil:
    return bits(m) << (vector * WIDTH)


cdef inline uint64_t row_bits(const mask* masks) noexcept nogil:
    cdef uint64_t lanes = 0
    cdef int v
    for v in range(VECTORS):
        lanes |= lane_bits(masks[v], v)
    return lanes


cdef inline mask every_lane() noexcept nogil:
    return equal(splat(0.0), splat(0.0))


cdef inline void masks_of(uint64_t lanes, mask* masks) noexcept nogil:
    cdef int v
    for v in range(VECTORS):
        masks[v] = mask_of(lanes >> v * WIDTH)


cdef inline mask unless(mask lanes, mask excluded) noexcept nogil:
    return both(lanes, negated(excluded))


cdef inline size_t block_bytes(const Layout* layout) noexcept nogil:
    """With room to align the rows for any vector, and to read a vector beyond either end."""
    return layout.rows * ROW_BYTES + 3 * 64


cdef char* new_block(const Layout* layout, char* memory) noexcept nogil:
    """A block in zeroed memory, with the program's constants in place."""
    cdef char* block = memory + 64 + (-<size_t>memory & 63)
    cdef Table places = part(layout, Part.CONSTANTS)
    cdef Py_ssize_t i
    cdef int v
    for i in range(places.count):
        for v in range(VECTORS):
            row(block, (<const OneRow*>places.entries)[i].row)[v] = splat(layout.constants[i])
    for v in range(VECTORS):
        slot(block, Slot.RTOL)[v] = splat(layout.rtol)
    return block
