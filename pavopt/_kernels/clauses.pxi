# A warranty's sections, integrated for each of many jobs. See clauses.h.

import numpy as np


cdef extern from "clauses.h" nogil:
    enum: JOBS

    ctypedef struct Group:
        const double *limits
        const double *loadings
        const double *factors
        const double *weights
        Py_ssize_t clauses, inspections, jobs, nodes

    void add_passing(const Group *, double *, double *)


def passing(
    const double[:, :, ::1] limits,  # (clauses, inspections + 1, jobs)
    const double[::1] loadings,      # (clauses,)
    const double[::1] factors,       # (nodes,)
    const double[::1] weights,       # (nodes,), which sum to 1
):
    cdef Group group = Group(&limits[0, 0, 0], &loadings[0], &factors[0], &weights[0], limits.shape[0],
                             limits.shape[1] - 1, limits.shape[2], factors.shape[0])
    found = np.zeros((group.inspections, group.clauses + 1, group.jobs))
    cdef double[:, :, ::1] out = found
    cdef double[::1] scratch = np.empty(2 * group.clauses * JOBS)
    with nogil:
        add_passing(&group, &scratch[0], &out[0, 0, 0])
    return found
