import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles.elastic import response
from pytest import approx
from scipy.special import ellipe, ellipk

from pavopt import InputError
from pavopt.layered import Load, critical_strains, respond

WHEEL = Load(4, 100)
DUALS = [WHEEL, Load(5, 80, x=11, y=6)]
ROAD = ([4.5, 8], [4e5, 2e4, 1e4], [0.35, 0.3, 0.4])
AWKWARD = {
    "seal": ([0.5, 30, 40], [4e5, 3e4, 1.5e4, 5e3], [0.35, 0.35, 0.4, 0.45], None),
    "slab on mud": ([18, 4], [5e6, 3e4, 1e3], [0.15, 0.35, 0.48], None),
    "incompressible layer on rock": ([9, 12], [4e6, 3e3, 1e7], [0.2, 0.5, 0.2], None),
    "inverted": ([2, 6, 8], [5e5, 2e4, 2e6, 7e3], [0.35, 0.3, 0.2, 0.4], None),
    "slipping": ([3, 5, 9], [4e5, 3e5, 3e4, 8e3], [0.35, 0.35, 0.3, 0.4], [False, True, False]),
    "twelve layers": ([1.5] * 11, np.geomspace(8e5, 4e3, 12), [0.3] * 12, None),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_every_component_agrees_with_a_dense_solver(name):
    h, e, nu, bonded = AWKWARD[name]
    places = [((0, 0, h[0]), 0), ((4, 0, h[0]), 1), ((-3, 2, 0.8 * h[0]), 0), ((30, -9, sum(h) + 5), len(h))]
    found = respond(h, e, nu, DUALS, *zip(*places, strict=True), bonded)
    for i, (point, layer) in enumerate(places):
        exact = response(h, e, nu, DUALS, point, layer, bonded)
        for family in ("strain", "stress", "displacement"):
            names = [key for key in exact if key.startswith(family)]
            scale = max(abs(exact[key]) for key in names)
            assert [getattr(found, key)[i] for key in names] == approx([exact[key] for key in names], abs=1e-7 * scale)


@pytest.mark.parametrize("seed", range(25))
def test_critical_strains_of_random_roads_agree_with_a_dense_solver(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 6)
    h, nu = np.exp(rng.uniform(np.log(0.5), np.log(25), count - 1)), rng.uniform(0.15, 0.49, count)
    e = np.exp(rng.uniform(np.log(2e3), np.log(5e6), count))
    e, bonded, layer = np.sort(e)[::-1] if seed % 3 else e, list(rng.random(count - 1) < 0.8), rng.integers(count - 1)
    loads, lookouts = ([WHEEL, Load(4, 100, x=12)], [0, 6]) if seed % 2 else ([WHEEL], [0])
    under = [response(h, e, nu, loads, (x, 0, h[: layer + 1].sum()), layer, bonded) for x in lookouts]
    subgrade = [response(h, e, nu, loads, (x, 0, h.sum()), count - 1, bonded) for x in lookouts]
    expected = (
        max(one[key] for one in under for key in ("strain_xx", "strain_yy")),
        max(-one["strain_zz"] for one in subgrade),
    )
    assert critical_strains(h, e, nu, loads, layer, bonded) == approx(expected, rel=1e-5)


@pytest.mark.parametrize("thickness", [[], [3, 5]])
def test_a_uniform_half_space_follows_boussinesq_and_love(thickness):
    """Timoshenko and Goodier, Theory of Elasticity, section 139."""
    e, nu, a, q = 1e4, 0.3, 4, 100
    z, r = np.array([0, 1e-6, 0.01, 2, 3, 40]), np.array([0, 2, 3.999, 4, 4.001, 9, 300])
    arguments = (thickness, [e] * (len(thickness) + 1), nu, [WHEEL])
    axis, surface = respond(*arguments, [(0, 0, depth) for depth in z]), respond(*arguments, [(x, 0, 0) for x in r])
    c = z / np.hypot(a, z)
    assert axis.stress_zz == approx(q * (c**3 - 1), rel=1e-8)
    assert axis.stress_xx == approx(-q / 2 * (1 + 2 * nu - 2 * (1 + nu) * c + c**3), rel=1e-7)
    k = (np.minimum(r, a) / np.maximum(r, a)) ** 2
    shape = np.where(r <= a, ellipe(k), r / a * (ellipe(k) - (1 - k) * ellipk(np.minimum(k, 1 - 1e-16))))
    assert surface.displacement_z == approx(4 * (1 - nu**2) * q * a / (np.pi * e) * shape, rel=1e-8)
    assert surface.stress_zz == approx([-q, -q, -q, -q / 2, 0, 0, 0], abs=1e-7)
    assert surface.stress_xx[-3:] == approx(q * (1 - 2 * nu) / 2 * (a / r[-3:]) ** 2, rel=1e-6)


def test_the_surface_of_a_layered_road_carries_the_load_and_no_shear():
    found = respond(*AWKWARD["seal"][:3], [WHEEL], [(x, 0, 0) for x in (0, 3.9, 4.1, 60)])
    assert found.stress_zz == approx([-100, -100, 0, 0], abs=1e-6)
    assert found.stress_xz == approx(0, abs=1e-6)


@given(st.floats(-6, 6), st.floats(-6, 6))
def test_units_do_not_change_a_strain(length, stress):
    s, p, (h, e, nu) = 10**length, 10**stress, ROAD
    points = np.array([(0, 0, 0), (4, 0, 0), (7, 2, 4.5), (0, 0, 12.5)])
    scaled = np.multiply(h, s), np.multiply(e, p), nu, [Load(4 * s, 100 * p)]
    assert respond(*scaled, points * s).strain_xx == approx(respond(*ROAD, [WHEEL], points).strain_xx, rel=1e-7)
    assert critical_strains(*scaled) == approx(critical_strains(*ROAD, [WHEEL]), rel=1e-6)


@given(st.floats(0.05, 0.95))
def test_splitting_a_layer_changes_nothing(share):
    split = ([4.5 * share, 4.5 * (1 - share), 8], [4e5, 4e5, 2e4, 1e4], [0.35, 0.35, 0.3, 0.4], DUALS)
    points = [(0, 0, 0), (5, 1, 2), (9, 0, 10)]
    assert respond(*split, points).stress_yy == approx(respond(*ROAD, DUALS, points).stress_yy, rel=1e-6)
    assert critical_strains(*split, layer=1) == approx(critical_strains(*ROAD, DUALS), rel=2e-6)


def test_critical_strains_do_not_depend_on_the_axle_s_direction():
    along, turned = ([WHEEL, Load(4, 100, x, y)] for x, y in ((15, 0), (9, 12)))
    assert critical_strains(*ROAD, turned) == approx(critical_strains(*ROAD, along), rel=1e-9)


def test_a_batch_is_its_structures_one_by_one():
    h, e = np.array([[[2, 9]], [[7, 5]]]), np.array([[4e5, 2e4, 1e4], [9e5, 5e4, 2e5], [2e5, 1e4, 4e3]])
    points = [(0, 0, 0), (3, 0, 4)]  # the second is in another layer in each row
    batch, strains = respond(h, e, 0.35, DUALS, points), np.array(critical_strains(h, e, 0.35, DUALS))
    assert batch.strain_zz.shape == (2, 3, 2)
    for i, j in np.ndindex(2, 3):
        assert batch.strain_zz[i, j] == approx(respond(h[i, 0], e[j], 0.35, DUALS, points).strain_zz, rel=1e-8)
        assert strains[:, i, j] == approx(critical_strains(h[i, 0], e[j], 0.35, DUALS), rel=1e-12)
    assert critical_strains(np.empty((0, 2)), *ROAD[1:], DUALS)[0].shape == (0,)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"thickness": [4, -1]}, "thickness"),
        ({"thickness": [4, 8, 9]}, "half-space"),
        ({"modulus": [4e5, np.nan, 1e4]}, "modulus"),
        ({"poisson": [0.3, 0.6, 0.3]}, "poisson"),
        ({"points": [(0, 0, -1)]}, "z at least 0"),
        ({"layer": [2]}, "in layer 0, not 2"),
        ({"bonded": [True]}, "interfaces"),
        ({"loads": []}, "Load"),
        ({"thickness": [1e-9, 8], "points": [(0, 0, 0)]}, "same unit"),
    ],
)
def test_bad_input_is_named(changes, named):
    arguments = dict(zip(("thickness", "modulus", "poisson"), ROAD, strict=True), loads=[WHEEL], points=[(0, 0, 1)])
    with pytest.raises(InputError, match=named):
        respond(**arguments | changes)
