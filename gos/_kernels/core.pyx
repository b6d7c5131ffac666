"""The integrator. setup.py compiles it once for each instruction set and number of lanes; engine.pyx calls it."""

from cpython.pycapsule cimport PyCapsule_New
from libc cimport math as libm
from libc.stdint cimport uint64_t
from libc.stdio cimport snprintf
from libc.stdlib cimport strtod
from libc.string cimport memcpy, memset

from .codes cimport *
from .task cimport *
from .vector cimport *

include "control.pxi"
include "functions.pxi"
include "rounding.pxi"
include "layout.pxi"
include "library.pxi"
include "columns.pxi"
include "tape.pxi"
include "curves.pxi"
include "stepper.pxi"
include "explicit.pxi"
include "tableaus.pxi"
include "pivoting.pxi"
include "linear.pxi"
include "constraints.pxi"
include "rodas_weights.pxi"
include "rodas.pxi"
include "controller.pxi"
include "stops.pxi"
include "first_step.pxi"
include "measures.pxi"
include "samples.pxi"
include "updates.pxi"
include "edges.pxi"
include "reports.pxi"
include "lanes.pxi"
include "roots.pxi"
include "parking.pxi"
include "native.pxi"
include "sweep.pxi"

cdef Core core
core.lanes = LANES
core.bytes_needed = bytes_needed
core.start = start_sweep
core.advance_for = advance_for
core.use_native = use_native
core.evaluate = evaluate_setup
core.find_roots = find_roots
core.apply = apply_instruction
CORE = PyCapsule_New(&core, "gos core", NULL)
