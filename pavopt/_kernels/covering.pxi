# Mixtures over the rating before some works. See covering.h.

from libc.stdint cimport int64_t


cdef extern from "covering.h" nogil:
    enum: MOST_NODES

    void share_out(const double *, const double *, Py_ssize_t, const double *, Py_ssize_t, double *)
    void mix(const double *, const int64_t *, const double *, const int64_t *, Py_ssize_t, Py_ssize_t, Py_ssize_t,
             double *)
    void to_scores(double *, Py_ssize_t)
    void mixed_quantiles(const double *, const double *, Py_ssize_t, const double *, Py_ssize_t, const double *,
                         Py_ssize_t, double *)

LARGEST_GRID = MOST_NODES


def shares_on_grid(
    const double[:, ::1] ratings,  # (cells, spans + 1)
    const double[::1] chances,     # (spans,)
    const double[::1] grid,        # (nodes,), rising
    double[:, ::1] out,            # (cells, nodes)
):
    cdef Py_ssize_t cell
    with nogil:
        for cell in range(out.shape[0]):
            share_out(&ratings[cell, 0], &chances[0], chances.shape[0], &grid[0], grid.shape[0], &out[cell, 0])


def mixture(
    const double[:, ::1] shares,     # (any, nodes)
    const int64_t[::1] own,          # (cells,): among those
    const double[:, :, ::1] tables,  # (any, nodes, width)
    const int64_t[::1] table,        # (cells,)
    double[:, ::1] out,              # (cells, width)
):
    with nogil:
        mix(
            &shares[0, 0], &own[0], &tables[0, 0, 0], &table[0], out.shape[0], shares.shape[1], out.shape[1],
            &out[0, 0],
        )


def to_normal_scores(double[::1] chances):
    """In place, within 1e-6 out to five standard deviations."""
    with nogil:
        to_scores(&chances[0], chances.shape[0])


def mixture_quantiles(
    const double[:, ::1] shares,
    const int64_t[::1] own,
    const double[:, :, ::1] tables,  # (any, nodes, levels): rising quantiles
    const int64_t[::1] table,
    const double[::1] levels,        # from 0 to 1
    const double[::1] wanted,
    double[:, ::1] out,              # (cells, wanted)
):
    cdef Py_ssize_t cell
    with nogil:
        for cell in range(out.shape[0]):
            mixed_quantiles(
                &shares[own[cell], 0], &tables[table[cell], 0, 0], shares.shape[1], &levels[0], levels.shape[0],
                &wanted[0], wanted.shape[0], &out[cell, 0],
            )
