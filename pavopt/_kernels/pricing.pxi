# Each project's best plan at given prices. See pricing.h.

from libc.stdint cimport int64_t, uint8_t

import numpy as np


cdef extern from "pricing.h" nogil:
    ctypedef struct Block:
        Py_ssize_t plans, most, terms, sections, projects, all_sections, all_projects
        const float *mean
        const float *table
        const uint8_t *allowed
        const int64_t *slots
        const int64_t *rows
        const double *scale
        const double *charges
        const double *weights
        const int64_t *project

    void price(const Block *, double *, int64_t *, double *)


def best_plans(
    const float[:, ::1] mean,       # (plans, all sections)
    const float[:, ::1] table,      # (rows, all sections)
    const uint8_t[:, ::1] allowed,  # (plans, all projects)
    const int64_t[:, ::1] slots,    # (plans, most)
    const int64_t[:, ::1] rows,     # (plans, terms)
    Py_ssize_t first_section,
    Py_ssize_t first_project,
    const int64_t[::1] project,     # (sections,)
    const double[::1] scale,        # (sections,)
    const double[:, ::1] charges,   # (slots, sections)
    const double[:, ::1] weights,   # (terms, sections)
    int64_t[::1] best,              # (projects,)
    double[:, ::1] nets=None,       # (plans, projects), full of minus infinity
):
    cdef Py_ssize_t terms = rows.shape[1]
    cdef double[::1] work = np.empty(4 * project.shape[0])
    cdef double *each = NULL if nets is None else &nets[0, 0]
    cdef const float *tabled = NULL
    cdef const int64_t *of_terms = NULL
    cdef const double *weighted = NULL
    if terms:
        tabled, of_terms, weighted = &table[0, first_section], &rows[0, 0], &weights[0, 0]
    cdef Block block = Block(
        mean.shape[0], slots.shape[1], terms, project.shape[0], best.shape[0], mean.shape[1], allowed.shape[1],
        &mean[0, first_section], tabled, &allowed[0, first_project], &slots[0, 0], of_terms,
        &scale[0], &charges[0, 0], weighted, &project[0],
    )
    with nogil:
        price(&block, &work[0], &best[0], each)
