"""Projects from neighbouring blocks, and what it costs to mobilise for each."""

import itertools

import numpy as np
import pandas as pd
import pytest
from oracles.networks import RATED_TREATMENTS, every_rated_programme, rated_works
from pytest import approx

from pavopt import InputError

pytestmark = pytest.mark.usefixtures("no_page")

EVERY_BLOCK = {"years": 1, "budget": "unlimited", "treatments": {"Overlay": RATED_TREATMENTS["Overlay"]}}
MOBILISED = {name: keys | {"mobilisation": 9} for name, keys in RATED_TREATMENTS.items()}


def projects(found):
    """The blocks' numbers, in the projects that have works."""
    members = {}
    for work in found["works"]:
        members.setdefault(work["project"], set()).add(int(work["id"][1:]))
    return sorted(map(sorted, members.values()))


def ash(*ratings):
    return [("Ash", place, rating, 1) for place, rating in enumerate(ratings)]


@pytest.mark.parametrize(
    "ratings, bundle, expected",
    [
        ([40, 45, 42, 80, 78], {"spread": 15}, [[0, 1, 2], [3, 4]]),
        ([40, 50, 58, 60], {"spread": 15}, [[0], [1, 2, 3]]),  # the most alike first; and the range counts, not a step
        ([40, 41, 43, 44], {"most": 3}, [[0, 1], [2, 3]]),
        ([40, 41, 70, 80, 81], {"spread": 5, "least": 2}, [[0, 1], [2, 3, 4]]),
        ([40, 41, 70, 80, 81], {"spread": 5, "least": 2, "most": 2}, [[0, 1], [2], [3, 4]]),
    ],
)
def test_alike_neighbours_join(mapped, planned, ratings, bundle, expected):
    assert projects(planned(mapped(ash(*ratings), bundle={"street": "Street"} | bundle, **EVERY_BLOCK))) == expected


def test_blocks_that_do_not_meet_on_one_street_stay_apart_and_one_with_no_shape_is_named(mapped, planned):
    blocks = [("Ash", 0, 40, 1), ("ASH ", 1, 40, 1), ("Elm", 2, 40, 1), ("Ash", 3, 40, 1), ("Ash", None, 40, 1)]
    found = planned(mapped(blocks, bundle={"street": "Street"}, **EVERY_BLOCK))
    assert projects(found) == [[0, 1], [2], [3], [4]]
    assert any("S4" in one and "cannot be bundled" in one for one in found["warnings"])


def test_cross_streets_serve_for_shapes_and_two_dead_ends_do_not_meet(streets, planned):
    columns = {
        "Street": "Ash",
        "From": ["1st St", "3rd St", "3rd St", "9th St"],
        "To": ["2nd St", "2ND ST", "Dead End", "DEAD END"],
    }
    bundle = {"street": "Street", "ends": ["From", "To"]}
    assert projects(planned(streets([40] * 4, columns=columns, bundle=bundle, **EVERY_BLOCK))) == [[0, 1, 2], [3]]


def test_bundles_need_shapes_or_cross_streets(streets, planned):
    with pytest.raises(InputError, match="which blocks meet"):
        planned(streets([40, 40], columns={"Street": "Ash"}, bundle={"street": "Street"}, **EVERY_BLOCK))


@pytest.mark.parametrize("seed", range(3))
def test_bundles_keep_their_rules_whatever_the_order_of_the_rows(mapped, planned, seed):
    rng = np.random.default_rng(seed)
    names, ratings = np.repeat(["Ash", "Elm", "Ash"], 15).tolist(), (5 * rng.integers(6, 14, 45)).tolist()
    lengths = rng.integers(1, 4, 45).tolist()
    blocks = list(zip(names, range(45), ratings, lengths, strict=True))
    rules = EVERY_BLOCK | {"bundle": {"street": "Street", "spread": 15, "most": 7}}
    found = projects(planned(mapped(blocks, **rules)))
    assert projects(planned(mapped(blocks, rng.permutation(45), **rules), "shuffled")) == found

    def may_be_one(members):
        own = pd.DataFrame(blocks, columns=["street", "place", "rating", "length"]).iloc[members]
        is_a_run = own.street.nunique() == 1 and np.ptp(own.place) == len(own) - 1
        return is_a_run and np.ptp(own.rating) <= 15 and own.length.sum() <= 7

    assert sum(map(len, found)) == 45 and all(map(may_be_one, found))
    assert not any(may_be_one(one + other) for one, other in itertools.pairwise(found))


def test_a_block_that_is_let_does_not_take_its_neighbours_with_it(mapped, planned, tmp_path):
    (tmp_path / "let.csv").write_text("id,year,treatment\nS1,2030,Overlay\n")
    rules = {"bundle": {"street": "Street"}, "budget": 70, "years": 1, "committed": str(tmp_path / "let.csv")}
    found = planned(mapped(ash(40, 41, 42), **rules))
    assert found["feasible"] and projects(found) == [[1]]


def test_the_best_bundles_and_what_they_cost_are_those_of_enumeration(mapped, planned):
    ratings, lengths = [45, 52, 80], np.array([1, 2, 1])
    blocks = [("Ash", place, *block) for place, block in enumerate(zip(ratings, lengths.tolist(), strict=True))]
    found = planned(mapped(blocks, bundle={"street": "Street", "spread": 15}, budget=160, treatments=MOBILISED))

    cost, values = every_rated_programme(ratings, lengths, "pci")
    objective = np.average(values[..., 1:].mean(axis=2), axis=1, weights=lengths)
    jobs, works = cost > 0, rated_works(3)
    by_block = (cost + 9 * jobs).sum(axis=1)
    is_bundled = (works[:, 0] == works[:, 1]) & (jobs[:, 0] == jobs[:, 1]).all(axis=1)
    bundled = by_block - 9 * jobs[:, 0]
    best = objective[is_bundled & (bundled <= 160).all(axis=1)].max()
    assert [found["objective"], found["bundling"]["bundled"]["objective"]] == approx([best, best], abs=0.01)
    best_apart = objective[(by_block <= 160).all(axis=1)].max()
    assert found["bundling"]["by_block"]["objective"] == approx(best_apart, abs=0.01) and best_apart > best + 1


def test_a_project_s_blocks_share_one_mobilisation_in_that_year_s_money(mapped, planned):
    blocks = [("Ash", 0, 40, 1), ("Ash", 1, 40, 2)]
    rules = {"bundle": {"street": "Street"}, "budget": [0, 0, 999], "inflation": 0.1, "treatments": MOBILISED}
    works = planned(mapped(blocks, **rules))["works"]
    assert [work["cost"] for work in works] == approx([(70 + 3) * 1.21, (140 + 6) * 1.21])


def test_a_project_whose_blocks_differ_widely_is_named(streets, planned):
    found = planned(streets([98, 10], columns={"Street": "Ash"}, project="Street", **EVERY_BLOCK))
    assert any("Ash" in one and "98" in one and "10" in one for one in found["warnings"])
