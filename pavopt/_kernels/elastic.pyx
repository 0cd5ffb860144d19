"""Batches of layered elastic structures; elastic.h solves each one."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int64_t


cdef extern from "elastic.h" nogil:
    enum: XX, YY, XY, UX, UY, UZ, XZ, YZ, ZZ, INTEGRALS, SPOTS

    ctypedef struct Rule:
        const double *m
        const double *limit
        const int64_t *resume
        const double *weights
        Py_ssize_t heads, nodes
        double reach

    ctypedef struct Structure:
        const double *thickness
        const double *modulus
        const double *poisson
        const unsigned char *bonded
        Py_ssize_t layers

    ctypedef struct Layer:
        double shear

    ctypedef struct Wanted:
        const int64_t *above
        const unsigned char *kind
        Py_ssize_t responses, wheels

    int choose_simd_level()
    void wheel_peaks(const Structure *, const Rule *, const Wanted *, Layer *, double *, double *, Py_ssize_t)
    void basin_rest(const Structure *, const Rule *, Py_ssize_t, Layer *, double *)
    void critical_sums(const Structure *, const Rule *, Py_ssize_t, Py_ssize_t, Layer *, double *)
    void point_integrals(const Structure *, const Rule *, Py_ssize_t, const int64_t *, const double *,
                         double, double, Layer *, double *)

INSTRUCTION_SET = ("portable", "avx2", "avx512")[choose_simd_level()]
KINDS = ("strain", "stress", "compression")


cdef Rule as_rule(table):
    """Pointers into `table`, which must outlive them."""
    cdef const double[::1] m = table.m, limit = table.limit
    cdef const int64_t[::1] resume = table.resume
    cdef const double[:, :, ::1] weights = table.weights
    return Rule(&m[0], &limit[0], &resume[0], &weights[0, 0, 0], limit.shape[0], m.shape[0], table.reach)


cdef class Scratch:
    cdef void *memory
    cdef Layer *layers
    cdef double *sums
    cdef double *below

    def __cinit__(self, Py_ssize_t layers, Py_ssize_t points):
        self.memory = PyMem_Malloc(layers * sizeof(Layer) + points * (INTEGRALS + 1) * sizeof(double) + 64)
        if not self.memory:
            raise MemoryError
        self.layers = <Layer *> ((<size_t> self.memory + 63) // 64 * 64)  # vectors must not straddle cache lines
        self.sums = <double *> (self.layers + layers)
        self.below = self.sums + points * INTEGRALS

    def __dealloc__(self):
        PyMem_Free(self.memory)


cdef bint has_soft_interlayer(const Structure *road) noexcept nogil:
    """A layer squeezed on a stiffer one brings poles near the path of integration."""
    cdef double softest = road.modulus[0]
    cdef Py_ssize_t i
    for i in range(1, road.layers):
        if road.modulus[i] > 2 * softest:
            return True
        softest = min(softest, road.modulus[i])
    return False


def critical(
    const double[:, ::1] thickness,     # (structures, layers - 1)
    const double[:, ::1] modulus,       # (structures, layers)
    const double[:, ::1] poisson,       # (structures or 1, layers)
    const unsigned char[::1] bonded,    # (layers,)
    Py_ssize_t checked,
    coarse_table,
    fine_table,
    double[::1] tensile,                # out (structures,)
    double[::1] compressive,            # out (structures,)
):
    cdef Rule coarse = as_rule(coarse_table), fine = as_rule(fine_table)
    cdef Py_ssize_t points = len(coarse_table.weights), layers = modulus.shape[1], i, p
    cdef Scratch scratch = Scratch(layers, points)
    cdef Structure road
    cdef double *strain
    cdef double half, most, least
    with nogil:
        for i in range(modulus.shape[0]):
            road = Structure(&thickness[i, 0], &modulus[i, 0], &poisson[min(i, poisson.shape[0] - 1), 0],
                             &bonded[0], layers)
            critical_sums(&road, &fine if has_soft_interlayer(&road) else &coarse, checked, points,
                          scratch.layers, scratch.sums)
            most, least = -INFINITY, INFINITY
            for p in range(points):
                strain = scratch.sums + 4 * p
                half = (strain[XX] - strain[YY]) / 2
                most = max(most, strain[YY] + half + sqrt(half * half + strain[XY] * strain[XY]))
                least = min(least, strain[3])
            tensile[i] = most
            compressive[i] = -least


def peaks(
    const double[:, ::1] thickness,     # (structures, layers - 1)
    const double[:, ::1] modulus,       # (structures, layers)
    const double[:, ::1] poisson,       # (structures or 1, layers)
    const unsigned char[::1] bonded,    # (layers,)
    const int64_t[::1] above,           # (responses,), rising: the layer above each interface
    const unsigned char[::1] kind,      # (responses,), indices into KINDS
    coarse_table,
    fine_table,
    double[:, :, ::1] out,              # (responses, wheels, all structures)
    Py_ssize_t first,                   # the place of these structures in `out`
):
    cdef Rule coarse = as_rule(coarse_table), fine = as_rule(fine_table)
    cdef Wanted wanted = Wanted(&above[0], &kind[0], out.shape[0], out.shape[1])
    cdef Py_ssize_t layers = modulus.shape[1], i
    cdef Scratch scratch = Scratch(layers, 2 * wanted.responses * wanted.wheels * SPOTS // INTEGRALS + 1)
    cdef Structure road
    with nogil:
        for i in range(modulus.shape[0]):
            road = Structure(&thickness[i, 0], &modulus[i, 0], &poisson[min(i, poisson.shape[0] - 1), 0],
                             &bonded[0], layers)
            wheel_peaks(&road, &fine if has_soft_interlayer(&road) else &coarse, &wanted, scratch.layers,
                        scratch.sums, &out[0, 0, first + i], out.shape[2])


def basins(
    const double[:, ::1] thickness,     # (structures, layers - 1)
    const double[:, ::1] modulus,       # (structures, layers)
    const double[:, ::1] poisson,       # (structures or 1, layers)
    const unsigned char[::1] bonded,    # (layers,)
    coarse_table,
    fine_table,
    double[:, ::1] out,                 # (structures, sensors), less the top layer's half-space
):
    cdef Rule coarse = as_rule(coarse_table), fine = as_rule(fine_table)
    cdef Py_ssize_t layers = modulus.shape[1], i
    cdef Scratch scratch = Scratch(layers, 1)
    cdef Structure road
    with nogil:
        for i in range(modulus.shape[0]):
            road = Structure(&thickness[i, 0], &modulus[i, 0], &poisson[min(i, poisson.shape[0] - 1), 0],
                             &bonded[0], layers)
            basin_rest(&road, &fine if has_soft_interlayer(&road) else &coarse, out.shape[1], scratch.layers,
                       &out[i, 0])


cdef void add_half_space(double *total, const double *plain, const double *sloped, double shear,
                         double nu) noexcept nogil:
    """`plain` and `sloped` are each weight's exact integrals against exp(-mz) and mz exp(-mz)."""
    cdef int j
    for j in range(UZ):
        total[j] -= ((1 - 2 * nu) * plain[j] - sloped[j]) / shear
    total[UZ] += (2 * (1 - nu) * plain[UZ] + sloped[UZ]) / shear
    total[XZ] -= sloped[XZ] / shear
    total[YZ] -= sloped[YZ] / shear
    total[ZZ] -= (plain[XX] + plain[YY] + sloped[XX] + sloped[YY]) / shear


cdef void write_tensors(const double *total, double shear, double nu, double *out) noexcept nogil:
    """Strains, then stresses, as xx, yy, zz, xy, xz, yz; then displacements."""
    cdef int j
    out[0], out[1] = total[XX], total[YY]
    out[2] = ((1 - 2 * nu) * total[ZZ] - nu * (total[XX] + total[YY])) / (1 - nu)
    out[3], out[4], out[5] = total[XY], total[XZ], total[YZ]
    for j in range(6):
        # The mean stress comes from sigma_z, as Lame's constant is infinite at nu = 0.5.
        out[6 + j] = shear * (out[j] + (total[ZZ] - out[2] if j < 3 else 0))
    out[12], out[13], out[14] = total[UX], total[UY], total[UZ]


def respond(
    const double[:, ::1] tops,          # (structures, layers): the depth of each layer's top
    const double[:, ::1] thickness,     # (structures, at least 1)
    const double[:, ::1] modulus,       # (structures, layers)
    const double[:, ::1] poisson,       # (structures or 1, layers)
    const unsigned char[::1] bonded,    # (layers,)
    const double[::1] z,                # (points,)
    const int64_t[:, ::1] layer,        # (structures, points)
    const double[::1] decay_depth,      # (structures,)
    table,
    const double[:, :, ::1] half_space,  # (points, 2, weights)
    double[:, :, :] out,                # (structures, points, 15), the last axis contiguous
):
    cdef Rule rule = as_rule(table)
    cdef Py_ssize_t points = z.shape[0], layers = modulus.shape[1], i, p, j
    cdef Scratch scratch = Scratch(layers, points)
    cdef Structure road
    cdef double *total
    cdef double deepest = max(z)
    with nogil:
        for i in range(modulus.shape[0]):
            road = Structure(&thickness[i, 0], &modulus[i, 0], &poisson[min(i, poisson.shape[0] - 1), 0],
                             &bonded[0], layers)
            for p in range(points):
                scratch.below[p] = max(z[p] - tops[i, layer[i, p]], 0.0)
            point_integrals(&road, &rule, points, &layer[i, 0], scratch.below, decay_depth[i], deepest,
                            scratch.layers, scratch.sums)
            for p in range(points):
                j, total = layer[i, p], scratch.sums + p * INTEGRALS
                if j == 0:
                    add_half_space(total, &half_space[p, 0, 0], &half_space[p, 1, 0], scratch.layers[0].shear,
                                   road.poisson[0])
                write_tensors(total, scratch.layers[j].shear, road.poisson[j], &out[i, p, 0])
