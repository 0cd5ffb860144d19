/* The solver for processors that have AVX-512. */
#include "solver.h"

#if HAS_AVX
#define WIDTH 8
BEGIN_TARGET(AVX512_FEATURES)
#include "points.h"
#include "responses.h"
END_TARGET

const Solver avx512_solver = {wheel_peaks, critical_peaks, basin_rests, respond_at};
#endif
