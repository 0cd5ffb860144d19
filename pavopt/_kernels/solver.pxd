"""What the kernels that solve layered structures share."""

from libc.stdint cimport int64_t


cdef extern from "responses.h" nogil:
    enum: LANES, BATCH

    ctypedef double Lanes[8]

    ctypedef struct Rule:
        const double *m
        const double *limit
        const int64_t *resume
        const double *weights
        Py_ssize_t heads, nodes, columns
        double reach

    ctypedef struct Layer:
        pass

    ctypedef struct Group:
        Layer *layer

    ctypedef struct Wanted:
        const int64_t *above
        const int64_t *kind
        Py_ssize_t responses

    int choose_simd_level()


cdef inline Rule as_rule(table):
    """Pointers into `table`, which must outlive them."""
    cdef const double[::1] m = table.m, limit = table.limit
    cdef const int64_t[::1] resume = table.resume
    cdef const double[:, ::1] weights = table.weights
    return Rule(&m[0], &limit[0], &resume[0], &weights[0, 0], limit.shape[0], m.shape[0], weights.shape[0], table.reach)


cdef inline void *aligned(double[::1] memory):
    """Vectors must not straddle cache lines, so `memory` needs LANES values to spare."""
    return <void *> ((<size_t> &memory[0] + 63) // 64 * 64)
