# A program as the stepper sees it, and the blocks of rows that it works on. A row holds one number for each lane.

cdef struct Table:
    const void* entries
    Py_ssize_t count


cdef struct Layout:
    Table[<int>Part.PART_COUNT][<int>Count.MOST_STAGES] parts
    int[<int>Slot.SLOT_COUNT] slots
    double error_weight  # one over the number of states that have an error
    bint rates_use_time
    bint stops_use_time
    bint has_stop
    bint has_breaks
    Op rounding  # of outputs; COPY for none


cdef enum:
    ROW_BYTES = LANES * 8
    LAST_NODE = <int>Count.NODES


cdef inline vec* row(char* block, Row offset) noexcept nogil:
    return <vec*>opaque(block + offset)


cdef inline double* lanes_of(char* block, Row offset) noexcept nogil:
    return <double*>(block + offset)


cdef inline vec* slot(const Layout* layout, char* block, Slot which) noexcept nogil:
    return row(block, layout.slots[<int>which])


cdef inline double* cell(const Layout* layout, char* block, Slot which, int lane) noexcept nogil:
    return lanes_of(block, layout.slots[<int>which]) + lane


cdef inline Table part(const Layout* layout, Part which) noexcept nogil:
    return layout.parts[<int>which][0]


cdef inline Table stage_part(const Layout* layout, Part which, int stage) noexcept nogil:
    return layout.parts[<int>which][stage]


cdef double[8] LANE_NUMBERS = list(range(8))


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


cdef class Block:
    """Rows aligned for any vector and padded at both ends, with the program's constants in place."""

    cdef char* memory
    cdef char* rows

    def __cinit__(self, program):
        cdef const double[::1] values = program.constants
        cdef const int[:] places = program.tables[Part.CONSTANTS, 0]["row"]
        cdef Py_ssize_t i
        cdef int lane
        self.memory = <char*>calloc(program.rows + 2, ROW_BYTES)
        if self.memory == NULL:
            raise MemoryError
        self.rows = self.memory + 64 + (-<size_t>self.memory & 63)
        for i in range(values.shape[0]):
            for lane in range(LANES):
                lanes_of(self.rows, places[i] * ROW_BYTES)[lane] = values[i]

    def __dealloc__(self):
        free(self.memory)


cdef class Loaded:
    """Owns a Layout: the program's tables, with rows turned into byte offsets."""

    cdef Layout layout
    cdef dict tables

    def __cinit__(self, program):
        cdef const unsigned char[::1] data
        self.tables = program.tables_in_bytes(ROW_BYTES)
        for (which, stage), table in self.tables.items():
            if len(table):
                data = table.view("B")
                self.layout.parts[<int>which][<int>stage] = Table(&data[0], len(table))
        for index in range(<int>Slot.SLOT_COUNT):
            self.layout.slots[index] = program.slots[index] * ROW_BYTES
        self.layout.error_weight = 1.0 / max(part(&self.layout, Part.CONTROLLED).count, 1)
        self.layout.rates_use_time = program.rates_use_time
        self.layout.stops_use_time = program.stops_use_time
        self.layout.has_stop = part(&self.layout, Part.START_STOP).count
        self.layout.has_breaks = part(&self.layout, Part.BREAKS).count
        self.layout.rounding = program.rounding
