# The layered models' wear, for all the structures of a generation; roads.h works it out.

from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from libc.stdint cimport int64_t


cdef extern from "roads.h" nogil:
    enum: CELLS

    ctypedef struct Input:
        double unit
        Py_ssize_t column
        const double *draws

    ctypedef struct Cells:
        const Input *input
        const double *decisions
        Py_ssize_t columns, structures, first, samples

    ctypedef struct Table:
        double *at
        Py_ssize_t rows, samples

    ctypedef struct Course
    ctypedef struct Shared
    ctypedef struct Constants

    ctypedef struct CRoad "Road":
        const Course *course
        const unsigned char *bonded
        const Shared *shared
        const Constants *constants "is"
        const double *season
        const double *passes
        const double *ladder
        const double *floors
        Wanted wanted
        Py_ssize_t courses, seasons, wheels, rungs, results

    ctypedef struct CFit "Fit":
        const Input *points
        const double *least_squares
        const int64_t *score
        Py_ssize_t count, terms, variables
        int crossed

    ctypedef struct Work:
        const Rule *rules
        double shallowest

    size_t place_work(const CRoad *, Py_ssize_t, Work *, char *)
    void fit_structures(const CRoad *, const Cells *, const Input *, const CFit *, Work *, double *, double *)
    void find_wear(const CRoad *, const Cells *, const Input *, const CFit *, const double *, Work *, Table)


cdef class Inputs:
    """From each input's (unit, column or -1, draws or None)."""

    cdef Input *input
    cdef list sources

    def __cinit__(self, list sources):
        cdef const double[::1] draws
        cdef Py_ssize_t i
        self.sources, self.input = sources, <Input *> PyMem_RawMalloc(len(sources) * sizeof(Input))
        if not self.input:
            raise MemoryError
        for i, (unit, column, draws) in enumerate(sources):
            self.input[i] = Input(unit, column, NULL)
            if draws is not None:
                self.input[i].draws = &draws[0]

    def __dealloc__(self):
        PyMem_RawFree(self.input)


cdef class Rules:
    """The usual quadrature and the fine one."""

    cdef Rule rules[2]
    cdef readonly tuple tables

    def __init__(self, tuple tables):
        self.tables, self.rules[0], self.rules[1] = tables, as_rule(tables[0]), as_rule(tables[1])


cdef class Fit:
    cdef CFit fit
    cdef readonly Py_ssize_t points, terms
    cdef tuple held

    def __init__(self, Inputs points, const double[:, ::1] least_squares, const int64_t[::1] scores, bint crossed):
        self.held, self.points, self.terms = (points, least_squares, scores), len(least_squares), least_squares.shape[1]
        self.fit = CFit(points.input, &least_squares[0, 0], NULL, self.points, self.terms, len(scores), crossed)
        if len(scores):
            self.fit.score = &scores[0]


cdef class Road:
    """From a `FlatRoad`. Both methods give the depth of the shallowest response, which the rules must have suited."""

    cdef CRoad road
    cdef tuple held

    def __init__(self, flat):
        cdef const int64_t[:, ::1] courses = flat.courses, wanted = flat.wanted
        cdef const int64_t[::1] shared = flat.shared
        cdef const unsigned char[::1] bonded = flat.bonded
        cdef const double[:, ::1] seasons = flat.seasons
        cdef const double[::1] constants = flat.constants, passes = flat.passes
        cdef const double[::1] ladder = flat.ladder, floors = flat.floors
        self.held = courses, wanted, shared, bonded, seasons, constants, passes, ladder, floors
        self.road = CRoad(
            <const Course *> &courses[0, 0], &bonded[0], <const Shared *> &shared[0], <const Constants *> &constants[0],
            &seasons[0, 0], &passes[0], &ladder[0], &floors[0], Wanted(&wanted[0, 0], &wanted[1, 0], wanted.shape[1]),
            len(courses), len(seasons), len(passes), len(ladder), len(floors),
        )

    cdef char *prepare(self, Work *work, Rules rules, Fit fit, size_t spare) except NULL:
        """Memory to be freed, whose first `spare` bytes are the caller's."""
        cdef Py_ssize_t variables = 0 if fit is None else fit.fit.variables
        cdef char *memory = <char *> PyMem_RawMalloc(spare + place_work(&self.road, variables, work, NULL) + 64)
        if not memory:
            raise MemoryError
        place_work(&self.road, variables, work, <char *> ((<size_t> memory + spare + 63) // 64 * 64))
        work.rules = rules.rules
        return memory

    def fit(
        self,
        Rules rules,
        Inputs means,
        const double[:, ::1] decisions,   # (structures, columns)
        const unsigned char[::1] is_new,  # (structures,): the others' fits are in `out` already
        Fit fit,
        double[:, :, ::1] out,            # (structures, results, terms + 1)
    ):
        cdef Cells cells = Cells(NULL, NULL, decisions.shape[1], 0, 0, 0)
        cdef Py_ssize_t first = 0, end
        cdef Work work
        cdef char *memory = self.prepare(&work, rules, fit, self.road.results * max(fit.points, CELLS) * 8)
        with nogil:
            for end in range(decisions.shape[0] + 1):  # each run of new ones
                if end < decisions.shape[0] and is_new[end]:
                    continue
                if first < end:
                    cells.decisions, cells.structures = &decisions[first, 0], end - first
                    fit_structures(&self.road, &cells, means.input, &fit.fit, &work, <double *> memory,
                                   &out[first, 0, 0])
                first = end + 1
        PyMem_RawFree(memory)
        return work.shallowest

    def wear(
        self,
        Rules rules,
        Inputs means,
        const double[:, ::1] decisions,        # (structures, columns)
        Inputs draw,
        slice samples,
        Fit fit,                               # or None, to solve every sample
        const double[:, :, ::1] coefficients,  # from `fit`
        double[:, :, ::1] out,                 # (structures, rows, all the samples)
    ):
        cdef Cells cells = Cells(draw.input, &decisions[0, 0], decisions.shape[1], decisions.shape[0], samples.start,
                                 samples.stop - samples.start)
        cdef const CFit *own = NULL if fit is None else &fit.fit
        cdef Work work
        cdef char *memory = self.prepare(&work, rules, fit, 0)
        with nogil:
            find_wear(&self.road, &cells, means.input, own, &coefficients[0, 0, 0] if own else NULL, &work,
                      Table(&out[0, 0, 0], out.shape[1], out.shape[2]))
        PyMem_RawFree(memory)
        return work.shallowest
