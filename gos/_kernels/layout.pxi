# A program as the stepper sees it, and the blocks of rows that it works on. A row holds one number for each lane.

cdef struct Table:
    const int* first
    const int* end


cdef struct Layout:
    Table[<int>Part.PART_COUNT] parts  # entries are byte offsets into a block
    int[<int>Slot.SLOT_COUNT] slots
    int state_count
    double error_weight  # one over the number of states that have an error
    bint rates_use_time
    bint stops_use_time
    bint has_stop
    bint has_breaks
    Op rounding  # of outputs; COPY for none


cdef enum:
    ROW_BYTES = LANES * 8
    # The columns of the wider tables, which codes.pxd lists.
    CURVE = 3
    COMBINE_COLUMNS = 8
    CONTROLLED_COLUMNS = 11
    DENSE_COLUMNS = CURVE + 8
    PAIR_COLUMNS = 2 * CURVE + 2
    SAMPLE_COLUMNS = CURVE + 2


cdef inline vec* row(char* block, int offset) noexcept nogil:
    return <vec*>opaque(block + offset)


cdef inline double* lanes_of(char* block, int offset) noexcept nogil:
    return <double*>(block + offset)


cdef inline vec* slot(const Layout* layout, char* block, Slot which) noexcept nogil:
    return row(block, layout.slots[<int>which])


cdef inline double* cell(const Layout* layout, char* block, Slot which, int lane) noexcept nogil:
    return lanes_of(block, layout.slots[<int>which]) + lane


cdef inline Table part(const Layout* layout, int which) noexcept nogil:
    return layout.parts[which]


cdef double[8] LANE_NUMBERS = list(range(8))


cdef inline void copy_lanes(Table rows, char* source, int first, char* target, int lane, int count) noexcept nogil:
    """Copy a run of lanes that fits in the target's vector. The loads may reach a vector beyond either end of a row."""
    cdef const int* entry = rows.first
    cdef int within = lane % WIDTH
    cdef vec position = load(LANE_NUMBERS) - <double>within
    cdef mask chosen = both(at_most(splat(0.0), position), less(position, splat(count)))
    cdef vec* vector
    source += 8 * (first - within)
    target += 8 * (lane - within)
    while entry < rows.end:
        vector = row(target, entry[0])
        vector[0] = select(chosen, load(lanes_of(source, entry[0])), vector[0])
        entry += 1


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


cdef class Block:
    """Rows aligned for any vector and padded at both ends, with the program's constants in place."""

    cdef char* memory
    cdef char* rows

    def __cinit__(self, program):
        cdef const double[::1] values = program.constants
        cdef const int[:, ::1] places = program.tables[Part.CONSTANTS]
        cdef Py_ssize_t i
        cdef int lane
        self.memory = <char*>calloc(program.rows + 2, ROW_BYTES)
        if self.memory == NULL:
            raise MemoryError
        self.rows = self.memory + 64 + (-<size_t>self.memory & 63)
        for i in range(values.shape[0]):
            for lane in range(LANES):
                lanes_of(self.rows, places[i, 0] * ROW_BYTES)[lane] = values[i]

    def __dealloc__(self):
        free(self.memory)


cdef class Loaded:
    """Owns a Layout: the program's tables, with rows turned into byte offsets."""

    cdef Layout layout
    cdef int* entries

    def __cinit__(self, program):
        cdef const int[:, ::1] table
        cdef Py_ssize_t i, j
        cdef int index
        cdef int* entry
        self.entries = entry = <int*>calloc(sum([array.size for array in program.tables]) + 1, sizeof(int))
        if entry == NULL:
            raise MemoryError
        for index in range(<int>Part.PART_COUNT):
            table = program.tables[index]
            self.layout.parts[index].first = entry
            for i in range(table.shape[0]):
                for j in range(table.shape[1]):
                    entry[0] = table[i, j] if j == 0 and index < <int>Part.COMBINE else table[i, j] * ROW_BYTES
                    entry += 1
            self.layout.parts[index].end = entry
        for index in range(<int>Slot.SLOT_COUNT):
            self.layout.slots[index] = program.slots[index] * ROW_BYTES
        self.layout.state_count = len(program.tables[Part.STATES])
        self.layout.error_weight = 1.0 / max(len(program.tables[Part.CONTROLLED]), 1)
        self.layout.rates_use_time = program.rates_use_time
        self.layout.stops_use_time = program.stops_use_time
        self.layout.has_stop = len(program.tables[Part.START_STOP])
        self.layout.has_breaks = len(program.tables[Part.BREAKS])
        self.layout.rounding = program.rounding

    def __dealloc__(self):
        free(self.entries)
