/* The solver for any processor. Every 64-bit one, ARM's too, has vectors of two doubles. */
#define WIDTH 2
#include "points.h"
#include "responses.h"

const Solver portable_solver = {wheel_peaks, critical_peaks, basin_rests, respond_at};
