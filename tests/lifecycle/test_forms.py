"""What a life cycle cannot take is named, and what would mislead is warned of."""

import dataclasses

import pytest
from pytest import approx
from scipy import stats
from support import INCREMENTAL, MAINTENANCE, MECHANISTIC, RIGID, run

import pavopt
from pavopt.lifecycle import Maintenance, Overlay
from pavopt.uncertainty import lognormal


def numbers_in(holder):
    """Each number of a life cycle's parts, with a function that builds the whole again with another in its place."""
    for field in dataclasses.fields(holder):
        value = getattr(holder, field.name)

        def rebuilt(new, name=field.name):
            return dataclasses.replace(holder, **{name: new})

        if type(value) in (int, float):
            yield field.name, value, rebuilt
        parts = value if isinstance(value, list | tuple) and not hasattr(value, "_fields") else None
        part = parts[0] if parts else value
        if dataclasses.is_dataclass(part) and "uncertainty" not in type(part).__module__:
            for name, number, inner in numbers_in(part):
                if parts:
                    yield (
                        name,
                        number,
                        lambda new, inner=inner, rest=parts[1:], outer=rebuilt: outer([inner(new), *rest]),
                    )
                else:
                    yield name, number, lambda new, inner=inner, outer=rebuilt: outer(inner(new))


@pytest.mark.parametrize("study", [INCREMENTAL, MAINTENANCE, MECHANISTIC, RIGID])
def test_a_distribution_in_place_of_any_number_is_taken_or_refused_by_name(study):
    places = list(numbers_in(pavopt.load(study).life()))
    assert len(places) > 10
    for name, number, rebuilt in places:
        with pytest.raises(pavopt.InputError, match=f"{name} is a distribution of SciPy's"):
            rebuilt(stats.norm(number, 0.01))
        try:
            rebuilt(lognormal(abs(number) or 1, cv=0.01))
        except pavopt.InputError as error:
            assert name in str(error) or "must be" in str(error)


def test_a_year_cannot_be_random():
    with pytest.raises(pavopt.InputError, match=r"overlay\.year cannot be random"):
        Overlay(lognormal(8, cv=0.1))
    with pytest.raises(pavopt.InputError, match=r"maintenance\.years cannot be random"):
        Maintenance([3, lognormal(8, cv=0.1)])


@pytest.mark.parametrize(("percentile", "is_below"), [(0.95, True), (0.99, False)])
def test_a_cautious_bid_below_the_mean_gets_a_warning(percentile, is_below):
    """A road fails by year 4 if its pace is over 2.5, which is 1.99 standard deviations: one in 43."""
    cracking = {"limit": 10, "curve": {"age": [0, 40], "rating": [0, 40]}, "log_std": 0.2}
    study = {"units": "us", "years": 4, "condition": {"ratings": {"cracking": cracking}}, "costs": {"failure": 1000}}
    result = run(
        study | {"warranty": {"kind": "short-term"}, "goal": {"kind": "min-total-cost", "percentile": percentile}}
    )
    assert result.warranty["distribution"]["mean"] == approx(23.3, abs=0.2)
    assert any("is below their mean, 23" in warning for warning in result.warnings) == is_below


@pytest.mark.parametrize(
    "law",
    [
        {"ratings": {"pci": {"limit": 50, "curve": {"age": [0, 20], "rating": [100, 0]}, "log_std": 0.2}}},
        {
            "limit": 50,
            "life": {"median": 10, "log_std": 0.2},
            "remaining": {"condition": [100], "median": [3], "log_std": 0.1},
        },
    ],
)
def test_a_surface_that_is_younger_than_its_rating_is_forecast_from_its_age(law):
    """Half of such roads last 10 years."""
    now = {"condition.ratings.pci.now" if "ratings" in law else "condition.now": 30}
    result = run({"units": "si", "years": 8, "condition": law | {"age": 2, "years_since_rating": 5}}, now)
    assert result.reliability["minimum"] == approx(0.5, abs=1e-3)
    assert any("earlier surface" in warning for warning in result.warnings)
