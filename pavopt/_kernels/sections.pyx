"""Many sections at once: their ratings, a warranty's clauses, triggers, and the choice of their plans."""

cdef extern from "simd.h":
    int choose_simd_level()

INSTRUCTION_SET = ("portable", "avx2", "avx512")[choose_simd_level()]

include "wear.pxi"
include "covering.pxi"
include "drawing.pxi"
include "claims.pxi"
include "triggers.pxi"
include "pricing.pxi"
include "chains.pxi"
