# Batches of layered elastic structures; solver/elastic.h solves them.
#
# `roads` is the four arrays of `Structures.arrays`, and `tables` the usual quadrature and the fine one.

from libc.stdint cimport int64_t

import numpy as np


cdef extern from "solver/solver.h" nogil:
    enum: LANES, BATCH, LAYER_ROOM

    ctypedef struct Rule:
        const double *m
        const double *limit
        const int64_t *resume
        const double *weights
        Py_ssize_t heads, nodes, columns
        double reach

    ctypedef struct Values:
        const double *at
        Py_ssize_t by_structure, by_layer

    ctypedef struct Batch:
        Values thickness, modulus, poisson
        const unsigned char *bonded
        Py_ssize_t layers, count
        const Rule *rules
        double *room

    ctypedef struct Wanted:
        const int64_t *above
        const int64_t *kind
        Py_ssize_t responses

    ctypedef struct Points:
        const double *z
        const int64_t *layer
        const double *depth
        const double *half_space
        Py_ssize_t count

    ctypedef struct Solver:
        void wheel_peaks(const Batch *, const Wanted *, double *, Py_ssize_t) noexcept nogil
        void critical_peaks(const Batch *, Py_ssize_t, double *, double *) noexcept nogil
        void basin_rests(const Batch *, double *, Py_ssize_t) noexcept nogil
        void respond_at(const Batch *, const Points *, double *) noexcept nogil

    const Solver *solver()

KINDS = ("strain", "stress", "compression")


cdef Rule as_rule(table):
    """Pointers into `table`, which must outlive them."""
    cdef const double[::1] m = table.m, limit = table.limit
    cdef const int64_t[::1] resume = table.resume
    cdef const double[:, ::1] weights = table.weights
    return Rule(&m[0], &limit[0], &resume[0], &weights[0, 0], limit.shape[0], m.shape[0], weights.shape[0], table.reach)


cdef Values as_values(const double[:, ::1] array):
    """(structures or 1, layers)."""
    return Values(&array[0, 0], array.shape[1] * (array.shape[0] > 1), 1)


cdef class Batches:
    """Hands out the structures a batch at a time, with room for so many `sums` for each column of weights."""

    cdef Batch batch
    cdef Rule rules[2]
    cdef Py_ssize_t first, total
    cdef double[::1] memory

    def __init__(self, roads, tables, Py_ssize_t sums):
        thickness, modulus, poisson, _ = roads
        cdef const unsigned char[::1] bonded = roads[3]
        self.first, self.total = 0, len(modulus)
        self.rules[0], self.rules[1] = as_rule(tables[0]), as_rule(tables[1])
        self.memory = np.empty(LANES * (LAYER_ROOM * len(bonded) + sums * self.rules[0].columns + 1))
        cdef double *on_a_cache_line = <double *> ((<size_t> &self.memory[0] + 63) // 64 * 64)
        self.batch = Batch(as_values(thickness), as_values(modulus), as_values(poisson), &bonded[0], len(bonded), 0,
                           &self.rules[0], on_a_cache_line)

    cdef bint next_batch(self) noexcept nogil:
        cdef Py_ssize_t done = self.batch.count
        self.first += done
        self.batch.count = min(self.total - self.first, BATCH)
        if self.batch.count:
            self.batch.thickness.at += done * self.batch.thickness.by_structure
            self.batch.modulus.at += done * self.batch.modulus.by_structure
            self.batch.poisson.at += done * self.batch.poisson.by_structure
        return self.batch.count > 0


def critical(
    roads,
    tables,
    Py_ssize_t checked,
    double[::1] tensile,                 # out (structures,)
    double[::1] compressive,             # out (structures,)
):
    cdef Batches own = Batches(roads, tables, 4)
    with nogil:
        while own.next_batch():
            solver().critical_peaks(&own.batch, checked, &tensile[own.first], &compressive[own.first])


def peaks(
    roads,
    tables,
    const int64_t[::1] above,            # (responses,), rising: the layer above each interface
    const int64_t[::1] kind,             # (responses,), indices into KINDS
    double[:, :] out,                    # (responses × wheels, structures), the last axis contiguous
):
    cdef Wanted wanted = Wanted(&above[0], &kind[0], len(above))
    cdef Batches own = Batches(roads, tables, 2 * wanted.responses)
    with nogil:
        while own.next_batch():
            solver().wheel_peaks(&own.batch, &wanted, &out[0, own.first], out.strides[0] // 8)


def basins(
    roads,
    tables,
    double[:, :] out,                    # (sensors, structures), less the top layer's half-space
):
    cdef Batches own = Batches(roads, tables, 1)
    with nogil:
        while own.next_batch():
            solver().basin_rests(&own.batch, &out[0, own.first], out.strides[0] // 8)


def respond(
    roads,
    table,
    const double[:, :, ::1] half_space,  # (points, 2, weights)
    const double[::1] z,                 # (points,), rising
    const int64_t[:, ::1] layer,         # (structures, points)
    const double[::1] decay_depth,       # (structures,)
    double[:, :, ::1] out,               # (structures, points, 15)
):
    cdef Batches own = Batches(roads, (table, table), 2)
    cdef Points points
    with nogil:
        while own.next_batch():
            points = Points(&z[0], &layer[own.first, 0], &decay_depth[own.first], &half_space[0, 0, 0], z.shape[0])
            solver().respond_at(&own.batch, &points, &out[own.first, 0, 0])
