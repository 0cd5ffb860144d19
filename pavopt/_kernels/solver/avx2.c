/* The solver for processors that have AVX2. */
#include "solver.h"

#if HAS_AVX
#define WIDTH 4
BEGIN_TARGET(AVX2_FEATURES)
#include "points.h"
#include "responses.h"
END_TARGET

const Solver avx2_solver = {wheel_peaks, critical_peaks, basin_rests, respond_at};
#endif
