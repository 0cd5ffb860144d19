# A warranty's sections, inspected year by year. See claims.h.

from libc.stdint cimport int32_t, uint8_t, uint64_t


cdef extern from "claims.h" nogil:
    enum: POOL
    enum: LANES

    ctypedef struct Rated:
        Rating rating
        const double *start
        const double *as_new
        const double *works
        const float *job
        double loading, error
        uint64_t number
        int is_new

    ctypedef struct Clause:
        const Rated *rated

    ctypedef struct Contract:
        Py_ssize_t clauses, years, jobs, works, surfaces, trial_count
        const uint8_t *is_inspected
        const uint8_t *mends
        const double *trials
        const float *limits
        const double *cover_end
        const double *pool
        double own_weight
        int renews, outlasts, has_twins
        uint64_t seed
        int32_t *counts
        int32_t *rejected

    void claim(const Contract *, Clause *, Py_ssize_t, Py_ssize_t, Py_ssize_t)

POOL_SIZE = POOL + LANES


cdef const double *first_of(const double[:, ::1] table) noexcept:
    return &table[0, 0]


def add_claims(
    list ratings,                       # of `RatedClause`
    const double[:, ::1] trials,        # (trials, fields)
    const float[:, :, ::1] limits,      # (trials, years + 1, jobs)
    const double[::1] cover_end,        # (jobs,)
    const uint8_t[:, ::1] is_inspected,  # (years + 1, clauses)
    const uint8_t[:, ::1] mends,        # (clauses, clauses)
    const double[::1] pool,
    double own_weight,
    bint renews,
    bint outlasts,
    bint has_twins,
    uint64_t seed,
    Py_ssize_t sections,
    Py_ssize_t first,                   # of the jobs to work on
    Py_ssize_t end,
    int32_t[:, :, ::1] counts,          # (years, clauses, jobs)
    int32_t[::1] rejected,              # (jobs,)
):
    cdef Contract contract = Contract(
        mends.shape[0], counts.shape[0], counts.shape[2], 0, 0, trials.shape[0], &is_inspected[0, 0], &mends[0, 0],
        &trials[0, 0], &limits[0, 0, 0], &cover_end[0], &pool[0], own_weight, renews, outlasts, has_twins, seed,
        &counts[0, 0, 0], &rejected[0],
    )
    cdef uint8_t[::1] room = np.zeros(contract.clauses * (sizeof(Clause) + sizeof(Rated)) + 64, np.uint8)
    cdef Clause *clauses = <Clause *> &room[64 - <size_t> &room[0] % 64]  # they are ALIGNED
    cdef Rated *rated = <Rated *> (clauses + contract.clauses)
    cdef Py_ssize_t place
    cdef const float[:, ::1] job_scores
    for place, road, job_scores, error in ratings:
        rated.rating, rated.loading, rated.number = rating_of(road.packed), road.loading, road.packed.number
        rated.start, rated.as_new, rated.works = first_of(road.start), first_of(road.as_new), first_of(road.works)
        rated.job, rated.error, rated.is_new = &job_scores[0, 0], error, road.is_new
        contract.works, contract.surfaces = len(road.works), road.surfaces
        clauses[place].rated = rated
        rated += 1
    with nogil:
        claim(&contract, clauses, first, end, sections)
