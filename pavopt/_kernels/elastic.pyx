"""Layered structures: their responses, and a generation's wear."""

cdef extern from "simd.h":
    int choose_simd_level()

INSTRUCTION_SET = ("portable", "avx2", "avx512")[choose_simd_level()]

include "structures.pxi"
include "roads.pxi"
