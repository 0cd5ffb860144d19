# A generation of plans as flat arrays: its distinct structures, and its failures over time. See miner.h.

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport int64_t, uint64_t

import numpy as np


cdef extern from "miner.h" nogil:
    ctypedef struct Period:
        const double *wear
        const int64_t *slot
        const int64_t *mode
        Py_ssize_t rows

    ctypedef struct Generation:
        const Period *period
        const int64_t *structure
        const int64_t *period_of
        const double *start
        const double *end
        const int64_t *segment_of
        const double *year
        const double *traffic
        const double *unusable
        Py_ssize_t periods, segments, moments, traffics, modes, slots, samples, groups
        double most_esals, width
        int first_failure, by_mode

    uint64_t to_bits(double)
    int count_generation(const Generation *, const int64_t *, Py_ssize_t, double *)


def distinct(const double[:, ::1] rows, const int64_t[::1] columns):
    """The first row with each set of values in these columns, and which of those each row has."""
    cdef Py_ssize_t size = rows.shape[0], mask = (4 << int(size).bit_length()) - 1, found = 0, row, place, j
    cdef uint64_t code
    firsts, own = np.empty((2, size), dtype=np.int64)
    cdef int64_t[::1] first = firsts, kind = own, table = np.zeros(mask + 1, dtype=np.int64)  # each kind plus 1
    with nogil:
        for row in range(size):
            code = 0
            for j in range(columns.shape[0]):
                code = (code ^ code >> 32 ^ to_bits(rows[row, columns[j]])) * 0x9E3779B97F4A7C15ULL
            place = ((code ^ code >> 32) * 0x9E3779B97F4A7C15ULL >> 32) & mask
            while table[place]:
                for j in range(columns.shape[0]):
                    if rows[row, columns[j]] != rows[first[table[place] - 1], columns[j]]:
                        break
                else:
                    break
                place = (place + 1) & mask
            if not table[place]:
                first[found] = row
                found += 1
                table[place] = found
            kind[row] = table[place] - 1
    return firsts[:found], own


def count_failures(
    const int64_t[::1] order,          # the plans to count
    list wear,                         # by period: (structures, rows, samples)
    list sums,                         # by period: (2, sums), each one's slot and then its mode; empty without memory
    const int64_t[:, ::1] structure,   # (plans, periods): each plan's place in `wear`
    const int64_t[:, ::1] period_of,   # (plans, segments)
    const double[:, ::1] start,        # (plans, segments)
    const double[:, ::1] end,          # (plans, segments)
    const int64_t[:, ::1] segment_of,  # (plans, moments)
    const double[:, ::1] year,         # (plans, moments)
    const double[:, :, ::1] traffic,   # (plans or 1, 3, samples): the first year's ESALs, growth, ESALs carried
    const double[::1] unusable,        # (samples,): NaN for one that is left out, and otherwise 0
    double most_esals,                 # traffic beyond this does not count
    double width,                      # of the logistic step; 0 counts exactly
    bint first_failure,                # with memory: whether a failure in an earlier period counts too
    bint by_mode,                      # whether to count each mode too, or only the system
    double[:, :, :, :, ::1] counts,    # added to: (plans, moments, groups, modes + 1, 2), failed then safe
):
    cdef Py_ssize_t periods = len(wear), slots = 0, p, i
    cdef const double[:, :, ::1] table
    cdef const int64_t[:, ::1] names
    cdef Generation generation
    cdef bint is_done = False
    cdef Period *period = <Period *> PyMem_Malloc(periods * sizeof(Period))
    if not period:
        raise MemoryError
    try:
        for p in range(periods):
            table = wear[p]
            period[p] = Period(&table[0, 0, 0], NULL, NULL, table.shape[1])
            if sums:
                names = sums[p]
                period[p].slot, period[p].mode = &names[0, 0], &names[1, 0]
                for i in range(names.shape[1]):
                    slots = max(slots, names[0, i] + 1)
        generation = Generation(
            period, &structure[0, 0], &period_of[0, 0], &start[0, 0], &end[0, 0], &segment_of[0, 0], &year[0, 0],
            &traffic[0, 0, 0], &unusable[0], periods, start.shape[1], year.shape[1], traffic.shape[0],
            counts.shape[3] - 1, slots, unusable.shape[0], counts.shape[2], most_esals, width, first_failure, by_mode,
        )
        with nogil:
            is_done = count_generation(&generation, &order[0], order.shape[0], &counts[0, 0, 0, 0, 0])
    finally:
        PyMem_Free(period)
    if not is_done:
        raise MemoryError
