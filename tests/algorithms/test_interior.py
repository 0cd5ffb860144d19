"""The racers' linear programmes, beside HiGHS."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from pavopt._kernels.reliability import linear_programmes


@pytest.mark.parametrize("size", [1, 3, 8])
def test_each_programme_of_a_batch_reaches_its_optimum(size):
    rng = np.random.default_rng(size)
    cost, box = rng.normal(size=size), np.tile(np.vstack([np.eye(size), -np.eye(size)]), (20, 1, 1))
    rows, limits = np.hstack([rng.normal(size=(20, 4, size)), box]), rng.uniform(0.05, 1, (20, 4 + 2 * size))
    for z, dual, *own in zip(*linear_programmes(cost, rows, limits), rows, limits, strict=True):
        best = linprog(cost, *own, bounds=(None, None))
        assert (cost @ z, -dual @ own[1]) == approx((best.fun, best.fun), abs=1e-5)
        assert (own[0] @ z <= own[1] + 1e-7).all()
