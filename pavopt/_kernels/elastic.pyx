"""Batches of layered elastic structures; elastic.h solves them.

`roads` is the four arrays of `Structures.arrays`, and `tables` the usual quadrature and the fine one.
"""

from libc.stdint cimport int64_t

from pavopt._kernels.solver cimport BATCH, LANES, Group, Lanes, Layer, Rule, Wanted, aligned, as_rule, choose_simd_level

import numpy as np


cdef extern from "responses.h" nogil:
    ctypedef struct Values:
        const double *at
        Py_ssize_t by_structure, by_layer

    ctypedef struct Batch:
        Values thickness, modulus, poisson
        const unsigned char *bonded
        Py_ssize_t layers, count

    void wheel_peaks(const Batch *, const Rule *, const Wanted *, Group *, Lanes *, double *, Py_ssize_t)
    void critical_peaks(const Batch *, const Rule *, Py_ssize_t, Group *, Lanes *, double *, double *)
    void basin_rests(const Batch *, const Rule *, Group *, Lanes *, double *, Py_ssize_t)


cdef extern from "points.h" nogil:
    ctypedef struct Points:
        const double *z
        const int64_t *layer
        const double *depth
        const double *half_space
        Py_ssize_t count

    void respond_at(const Batch *, const Rule *, const Points *, Group *, Lanes *, double *)

INSTRUCTION_SET = ("portable", "avx2", "avx512")[choose_simd_level()]
KINDS = ("strain", "stress", "compression")


cdef Values as_values(const double[:, ::1] array):
    """(structures or 1, layers)."""
    return Values(&array[0, 0], array.shape[1] * (array.shape[0] > 1), 1)


cdef class Solver:
    """Hands out the structures a batch at a time, with room for so many `sums` for each column of weights."""

    cdef Batch batch
    cdef Rule rules[2]
    cdef Group group
    cdef Lanes *sums
    cdef Py_ssize_t first, total
    cdef object memory

    def __init__(self, roads, tables, Py_ssize_t sums):
        thickness, modulus, poisson, _ = roads
        cdef const unsigned char[::1] bonded = roads[3]
        self.batch = Batch(as_values(thickness), as_values(modulus), as_values(poisson), &bonded[0], len(bonded), 0)
        self.first, self.total = 0, len(modulus)
        self.rules[0], self.rules[1] = as_rule(tables[0]), as_rule(tables[1])
        self.memory = np.empty(self.batch.layers * sizeof(Layer) // 8 + (sums * self.rules[0].columns + 1) * LANES)
        self.group.layer = <Layer *> aligned(self.memory)
        self.sums = <Lanes *> (self.group.layer + self.batch.layers)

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
    cdef Solver own = Solver(roads, tables, 4)
    with nogil:
        while own.next_batch():
            critical_peaks(&own.batch, own.rules, checked, &own.group, own.sums, &tensile[own.first],
                           &compressive[own.first])


def peaks(
    roads,
    tables,
    const int64_t[::1] above,            # (responses,), rising: the layer above each interface
    const int64_t[::1] kind,             # (responses,), indices into KINDS
    double[:, :] out,                    # (responses × wheels, structures), the last axis contiguous
):
    cdef Wanted wanted = Wanted(&above[0], &kind[0], len(above))
    cdef Solver own = Solver(roads, tables, 2 * wanted.responses)
    with nogil:
        while own.next_batch():
            wheel_peaks(&own.batch, own.rules, &wanted, &own.group, own.sums, &out[0, own.first], out.strides[0] // 8)


def basins(
    roads,
    tables,
    double[:, :] out,                    # (sensors, structures), less the top layer's half-space
):
    cdef Solver own = Solver(roads, tables, 1)
    with nogil:
        while own.next_batch():
            basin_rests(&own.batch, own.rules, &own.group, own.sums, &out[0, own.first], out.strides[0] // 8)


def respond(
    roads,
    table,
    const double[:, :, ::1] half_space,  # (points, 2, weights)
    const double[::1] z,                 # (points,), rising
    const int64_t[:, ::1] layer,         # (structures, points)
    const double[::1] decay_depth,       # (structures,)
    double[:, :, ::1] out,               # (structures, points, 15)
):
    cdef Solver own = Solver(roads, (table, table), 2)
    cdef Points points
    with nogil:
        while own.next_batch():
            points = Points(&z[0], &layer[own.first, 0], &decay_depth[own.first], &half_space[0, 0, 0], z.shape[0])
            respond_at(&own.batch, own.rules, &points, &own.group, own.sums, &out[own.first, 0, 0])
