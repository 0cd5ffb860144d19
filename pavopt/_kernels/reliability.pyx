"""Samples, margins and counts of failures; and the steps of FORM, of moments and of the refiner."""

cdef extern from "simd.h":
    int choose_simd_level()

INSTRUCTION_SET = ("portable", "avx2", "avx512")[choose_simd_level()]

include "sampling.pxi"
include "lifetime.pxi"
include "miner.pxi"
include "moments.pxi"
include "design_points.pxi"
include "interior.pxi"
