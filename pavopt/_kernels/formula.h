/* A formula's steps, as tables/steps.py writes them, on up to LANES cases at once. A truth is 0 or 1. */
#ifndef PAVOPT_FORMULA_H
#define PAVOPT_FORMULA_H

#include "curve.h"

#define DEEPEST 32

enum { NUMBER, VARIABLE, PLUS, MINUS, TIMES, OVER, POWER, LEAST, MOST, BELOW, AT_MOST, EQUAL, STEP_KINDS };

/* `steps` are pairs of a kind and a value. Those that take two values take the last two. `variables` is (any, LANES). */
INLINE void work_out_body(const double *steps, ptrdiff_t count, const double *variables, int n, double *out) {
    ALIGNED double stack[DEEPEST][LANES];
    int depth = 0;
    for (const double *step = steps; step < steps + 2 * count; step += 2) {
        const int kind = (int)step[0];
        depth += kind <= VARIABLE ? 1 : -1;
        double *__restrict a = stack[depth - 1];
        const double *__restrict b = kind == VARIABLE ? variables + LANES * (ptrdiff_t)step[1] : a + LANES, number = step[1];
        switch (kind) {
            case NUMBER: EACH_OF(n) a[i] = number; break;
            case VARIABLE: EACH_OF(n) a[i] = b[i]; break;
            case PLUS: EACH_OF(n) a[i] += b[i]; break;
            case MINUS: EACH_OF(n) a[i] -= b[i]; break;
            case TIMES: EACH_OF(n) a[i] *= b[i]; break;
            case OVER: EACH_OF(n) a[i] /= b[i]; break;
            case POWER: for (int i = 0; i < n; i++) a[i] = pow(a[i], b[i]); break;
            case LEAST: EACH_OF(n) a[i] = smaller(a[i], b[i]); break;
            case MOST: EACH_OF(n) a[i] = larger(a[i], b[i]); break;
            case BELOW: EACH_OF(n) a[i] = a[i] < b[i] ? 1.0 : 0.0; break;
            case AT_MOST: EACH_OF(n) a[i] = a[i] <= b[i] ? 1.0 : 0.0; break;
            default: EACH_OF(n) a[i] = a[i] == b[i] ? 1.0 : 0.0;
        }
    }
    EACH_OF(n) out[i] = stack[0][i];
}
DISPATCH(work_out, (const double *steps, ptrdiff_t count, const double *variables, int n, double *out),
         (steps, count, variables, n, out))

#endif
