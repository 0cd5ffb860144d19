# Drawn roads that get whatever works their inspections order. See triggers.h.

from libc.stdint cimport int8_t, int64_t, uint8_t, uint64_t


cdef extern from "triggers.h" nogil:
    ctypedef struct Watched:
        Rating rating
        const double *start
        const double *works
        const double *repeats
        double loading, error, faster
        uint64_t number
        int has_limit

    ctypedef struct Policy:
        Py_ssize_t ratings, treatments, years, delay, min_gap
        const double *menu
        const double *steps
        double age
        double *variables
        const double *pool
        uint64_t seed

    ctypedef struct Rules:
        const double *triggers
        Py_ssize_t every
        int64_t *failed
        int64_t *works
        int64_t *last
        double *sums
        float *paths
        int8_t *history
        Py_ssize_t traced

    void follow_rules(const Policy *, Watched *, const Rules *, Py_ssize_t, Py_ssize_t)
    void work_out(const double *, Py_ssize_t, const double *, int, double *)

LANE_COUNT = LANES


def worked_out(const double[:, ::1] steps, const double[:, :, ::1] variables, double[:, ::1] out):
    """`variables` is (blocks, any, LANE_COUNT), and `out` is (blocks, LANE_COUNT)."""
    cdef Py_ssize_t block
    for block in range(out.shape[0]):
        work_out(&steps[0, 0], steps.shape[0], &variables[block, 0, 0], LANES, &out[block, 0])


def follow_triggers(
    list ratings,                       # each a `RatingOnMenu`, the inspections' typed error, and its pace's factor
    const double[:, ::1] menu,          # (treatments, fields)
    const double[:, ::1] steps,         # (any, 2)
    Py_ssize_t delay,
    Py_ssize_t min_gap,
    double age,
    const double[::1] pool,             # or None
    uint64_t seed,
    Py_ssize_t first,                   # of the roads
    Py_ssize_t end,
    const double[:, :, ::1] triggers,   # (plans, treatments, ratings)
    const int64_t[::1] every,           # (plans,)
    int64_t[:, :, ::1] failed,          # the rest are by plan, and as in `Rules`
    int64_t[:, :, ::1] works,
    int64_t[:, :, ::1] last,
    double[:, :, ::1] sums,             # or None
    float[:, :, ::1] paths,             # for a single plan; or None
    int8_t[:, ::1] history,
):
    cdef double[:, ::1] variables = np.empty((len(ratings) + 2, LANES))
    cdef Policy policy = Policy(
        len(ratings), menu.shape[0], works.shape[1], delay, min_gap, &menu[0, 0], &steps[0, 0], age, &variables[0, 0],
        NULL, seed,
    )
    if pool is not None:
        policy.pool = &pool[0]
    cdef uint8_t[::1] room = np.zeros(len(ratings) * sizeof(Watched) + 64, np.uint8)
    cdef Watched *watched = <Watched *> &room[64 - <size_t> &room[0] % 64]  # they are ALIGNED
    cdef Watched *own = watched
    cdef const double[::1] repeats
    cdef Rules rules
    cdef Py_ssize_t plan
    for rating, error, faster in ratings:
        repeats = rating.repeats
        own.rating, own.loading, own.number = rating_of(rating.packed), rating.packed.loading, rating.packed.number
        own.start, own.works, own.repeats = first_of(rating.start), first_of(rating.works), &repeats[0]
        own.error, own.faster, own.has_limit = error, faster, rating.has_limit
        own += 1

    memset(&rules, 0, sizeof(rules))
    if paths is not None:
        rules.paths, rules.history, rules.traced = &paths[0, 0, 0], &history[0, 0], paths.shape[2]
    with nogil:
        for plan in range(every.shape[0]):
            rules.triggers, rules.every = &triggers[plan, 0, 0], every[plan]
            rules.failed, rules.works, rules.last = &failed[plan, 0, 0], &works[plan, 0, 0], &last[plan, 0, 0]
            if sums is not None:
                rules.sums = &sums[plan, 0, 0]
            follow_rules(&policy, watched, &rules, first, end)
