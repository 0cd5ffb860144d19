# Chains of swaps among sections' plans. See chains.h.

cdef extern from "chains.h" nogil:
    enum: RUN_OF_PLACES, KICKS, TRIED

    ctypedef struct Search:
        Py_ssize_t sections, places, rows, tiers
        const int64_t *section
        const int64_t *first
        const double *gain
        const double *use
        const double *prices
        const double *least_fines
        const double *tier
        int64_t *held
        int64_t *best
        double *room
        double *fines
        double *rank
        double *best_rank
        double value
        float *offered
        float *extra

    void search_rounds(Search *, const int64_t *, Py_ssize_t)

DRAWN_IN_A_ROUND = (KICKS, TRIED)


def follow_chains(
    const int64_t[::1] section,      # (places,), rising
    const int64_t[::1] first,        # (sections + 1,): each one's first place
    const double[::1] gain,          # (places,)
    const double[:, ::1] use,        # (places, rows)
    const double[::1] prices,        # (rows,)
    const double[::1] least_fines,   # (rows,)
    const double[:, ::1] tiers,      # (tiers, rows)
    const int64_t[:, :, ::1] drawn,  # (rounds, *DRAWN_IN_A_ROUND)
    int64_t[::1] held,               # in and out, as are the rest: (sections,)
    int64_t[::1] best,               # (sections,)
    double[::1] room,                # (rows,)
    double[::1] fines,               # (rows,)
    double[::1] best_rank,           # (tiers + 1,)
):
    cdef Py_ssize_t places = len(section), rows = len(room), padded = (places // RUN_OF_PLACES + 1) * RUN_OF_PLACES
    cdef float[::1] offered = np.full(padded, -np.inf, np.float32), extra = np.zeros(padded * rows + 16, np.float32)
    cdef float *on_a_cache_line = <float *> ((<size_t> &extra[0] + 63) // 64 * 64)
    cdef double[::1] rank = np.empty(len(best_rank))
    cdef Search search = Search(
        len(held), places, rows, len(tiers), &section[0], &first[0], &gain[0], &use[0, 0], &prices[0], &least_fines[0],
        &tiers[0, 0], &held[0], &best[0], &room[0], &fines[0], &rank[0], &best_rank[0],
        np.take(gain, held).sum(), &offered[0], on_a_cache_line,
    )
    with nogil:
        search_rounds(&search, &drawn[0, 0, 0], drawn.shape[0])
