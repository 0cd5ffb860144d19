"""A fitted survey's sections, and the keys of a study that each one sets."""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import plural
from pavopt._core.units import SYSTEMS, factor
from pavopt.deflections.design import aashto
from pavopt.deflections.fitting import Fit, Road
from pavopt.deflections.sections import FEWEST_STATIONS, boundaries, by_station, gaps, passes, scatter_of
from pavopt.deflections.survey import Survey

_SENSORS = np.array([0.0, 300.0, 1500.0])
_WILD = 0.8
_WEAK = 1.5
_GUIDE_FACTOR = 0.33  # the most that AASHTO allows of a back-calculated M_R


class Fitted(NamedTuple):
    """A survey with its fit, in mm and MPa."""

    road: Road
    survey: Survey
    fit: Fit
    at_reference: Array  # (drops, layers): the moduli with asphalt at the reference temperature
    trusted: Array  # (drops,): those that count toward a section

    def basins(self, moduli: Array, offsets: Array) -> Array:
        return self.road.basins_of(self.fit, self.road.thickness(self.survey), moduli, self.survey.radius, offsets)


class _Stretch(NamedTuple):
    rows: Array  # of its drops
    station: Array  # for each of them, from 0
    lane: str
    start: float
    end: float


def _lanes(survey: Survey, warnings: list[str]) -> Array:
    """Each drop's lane: as the file names it, or else by the passes along the road."""
    if len(np.unique(survey.lane)) > 1 or np.isnan(survey.station).any():
        return survey.lane
    if (number := passes(survey.station)).any():
        warnings.append(
            f"The survey runs over the road {number.max() + 1} times and names no lanes, so each pass has its own "
            "sections. To pool them, sort the drops by station."
        )
        return np.char.add("pass ", (number + 1).astype(str))
    if ((turns := np.diff(survey.station)) > 0).sum() > 2 < (turns < 0).sum():
        warnings.append(
            "The stations run back and forth, and drops at the same one were put together. If they are in "
            "different lanes, add a column `lane`."
        )
    return survey.lane


def _split(found: Fitted, signals: Array, warnings: list[str]) -> Iterator[_Stretch]:
    """No section spans two lanes, or road that was not surveyed. Without stations, the drops' order stands in."""
    survey = found.survey
    known, lanes, unsurveyed = np.isfinite(survey.station).all(), _lanes(survey, warnings), 0.0
    for lane in dict.fromkeys(lanes[found.trusted].tolist()):
        rows = np.flatnonzero(found.trusted & (lanes == lane))
        stations, place = np.unique(survey.station[rows] if known else rows, return_inverse=True)
        rows, place = rows[np.argsort(place, kind="stable")], np.sort(place)
        means, breaks = by_station(signals[rows], place), gaps(stations).tolist() if known else []
        unsurveyed += sum(stations[i] - stations[i - 1] for i in breaks)
        for first, last in itertools.pairwise([0, *breaks, len(stations)]):
            here = stations[first:last] if known else np.full(last - first, np.nan)
            edges = np.r_[here[0], (here[1:] + here[:-1]) / 2, here[-1]]
            for a, b in itertools.pairwise(boundaries(means[first:last])):
                own = slice(*np.searchsorted(place, [first + a, first + b]))
                yield _Stretch(rows[own], place[own] - first - a, lane, edges[a], edges[b])
    if unsurveyed:
        warnings.append(f"{unsurveyed / 1000:,.3g} km between the stations was not surveyed, and is in no section.")


def _weak_spots(stretch: _Stretch, centre: Array) -> Array:
    """A drop at each station that deflects far more than its section. `centre` is ln of each drop's deflection."""
    means = by_station(centre[stretch.rows], stretch.station)
    above = means - np.median(means)
    weak = np.flatnonzero(above > max(math.log(_WEAK), 3.5 * 1.48 * np.median(abs(above))))
    return stretch.rows[np.searchsorted(stretch.station, weak)]


def _by_the_guide(found: Fitted) -> tuple[Array, Array]:
    """M_R and SN_eff from the measured basins, with the centre's deflection brought to the reference temperature.

    The Guide's formulas assume deep soil, and would take rock for a stiff subgrade, so its effect is taken out.
    """
    survey, distance = found.survey, np.r_[0, abs(found.survey.offsets)]
    fitted = found.basins(found.fit.moduli, distance)
    measured = survey.deflection / survey.pressure[:, None]
    under = measured[:, distance[1:].argmin()]
    centre = np.where(np.isnan(under) | (distance[1:].min() > 0), fitted[:, 0], under)
    basins, deep = (
        np.column_stack([centre, measured]),
        found._replace(fit=found.fit._replace(soil=found.fit.soil * np.inf)),
    )
    if np.isfinite(found.fit.soil).any():
        basins *= deep.basins(found.fit.moduli, distance) / fitted
    basins[:, 0] = centre * deep.basins(found.at_reference, distance[:1])[:, 0] / fitted[:, 0]
    return aashto(basins, distance, survey.radius, found.road.thickness(survey).sum(axis=1))


def _short(value: float) -> float:
    return float(f"{value:.4g}")


def _moments(values: Array, scale: float = 1.0) -> dict[str, float]:
    return {"mean": scale * values.mean(), "cv": values.std(ddof=1) / values.mean() if len(values) > 1 else 0.0}


def _places(numbers: Sequence[int]) -> str:
    return f"{plural('section', len(numbers))} {', '.join(map(str, numbers[:10]))}{', ...' * (len(numbers) > 10)}"


def _borrow_scatter(sections: list[dict[str, Any]], warnings: list[str]) -> None:
    """A few stations would pass for a road with no scatter."""
    if not (few := [place for place, one in enumerate(sections, 1) if one["stations"] < FEWEST_STATIONS]):
        return
    others = [one for one in sections if one["stations"] >= FEWEST_STATIONS]
    remedy = "Each cv there is at least the median of the other sections'" if others else "Put in a cv from experience"
    warnings.append(f"In {_places(few)}, there are too few drops at different stations to show the scatter. {remedy}.")

    def moduli(section: Mapping[str, Any]) -> list[dict[str, float]]:
        return [*section["moduli"].values(), section["aashto"]["subgrade_modulus"]]

    usual = np.median([[one["cv"] for one in moduli(section)] for section in others or sections], axis=0)
    for place in few:
        for one, cv in zip(moduli(sections[place - 1]), usual, strict=True):
            one["cv"] = max(one["cv"], cv)


def _doubts(sections: list[dict[str, Any]], hidden: Mapping[str, list[int]], mixed: list[int]) -> Iterator[str]:
    for name, places in hidden.items():
        yield (
            f"In {_places(places)}, the estimates' error hides the scatter of {name}, so its cv is hardly known and "
            "may be too small. Put in one from experience."
        )
    for name in sections[0]["moduli"]:
        if wild := [place for place, one in enumerate(sections, 1) if one["moduli"][name]["cv"] > _WILD]:
            yield (
                f"In {_places(wild)}, the cv of {name} is over {_WILD}, which is more than one material shows. Check "
                "the thicknesses there. A study takes a cv of at most 1, and is given the same median."
            )
    if mixed:
        yield (
            f"In {_places(mixed)}, only some basins show rock. The design has it where most do, at their median "
            "depth. Find its depth by boring, and give it with --bedrock."
        )


def sections_of(found: Fitted, factors: Mapping[str, float], units: str, warnings: list[str]) -> list[dict[str, Any]]:
    layers, fit, survey, unit = found.road.layers, found.fit, found.survey, SYSTEMS[units]
    stress, length = factor("MPa", unit["stress"]), factor("mm", unit["length"])
    along = factor("m", along_unit := "m" if units == "si" else "ft")
    design = np.log(found.at_reference * [factors.get(layer.name, 1.0) for layer in layers])
    (subgrade, number), thickness = _by_the_guide(found), found.road.thickness(survey)
    # At one temperature, so that the day's warming is not taken for a change in the road.
    centre, near, far = found.basins(found.at_reference, _SENSORS).T
    signals = np.log(np.maximum([centre, centre - near, far], 0.01 * centre)).T
    sections, hidden, mixed, weak = list[dict[str, Any]](), defaultdict(list), [], list[int]()
    for place, stretch in enumerate(_split(found, signals, warnings), 1):
        rows, once = stretch.rows, partial(by_station, station=stretch.station)
        own = scatter_of(np.exp(once(design[rows])), *(once(x[rows]) for x in (fit.residuals, fit.shape, fit.freedom)))
        for i in np.flatnonzero(own.unresolved).tolist():
            hidden[layers[i].name].append(place)
        weak += _weak_spots(stretch, signals[:, 0]).tolist()
        rocky = np.isfinite(soil := fit.soil[rows])
        mixed += [place] * bool(0.1 < rocky.mean() < 0.9)
        guide = _moments(once(subgrade[rows]), stress * factors.get(layers[-1].name, _GUIDE_FACTOR))
        sections.append(
            {
                "start": along * stretch.start,
                "end": along * stretch.end,
                "lane": stretch.lane,
                "drops": len(rows),
                "stations": stretch.station.max() + 1,
                "moduli": {
                    layer.name: {"mean": stress * own.mean[i], "cv": own.cv[i]} for i, layer in enumerate(layers)
                },
                "correlations": [
                    {"between": [layers[i].name, layers[j].name], "rho": own.correlation[i, j]}
                    for i, j in itertools.combinations(range(len(layers)), 2)
                    if own.correlation[i, j]
                ],
                "thickness": {
                    layer.name: _moments(once(thickness[rows, i]), length)
                    for i, layer in enumerate(layers)
                    if layer.name in survey.thickness
                },
                "soil_over_rock": length * np.median(soil[rocky]) if rocky.mean() >= 0.5 else None,
                "aashto": {"subgrade_modulus": guide, "effective_structural_number": once(number[rows]).mean()},
            }
        )
    _borrow_scatter(sections, warnings)
    warnings += _doubts(sections, hidden, mixed)
    if weak:
        spots = [
            f"{along * survey.station[i]:,.0f} {along_unit} {survey.lane[i]}".strip()
            if np.isfinite(survey.station[i])
            else f"line {survey.line[i]}"
            for i in weak[:30]
        ]
        warnings.append(
            f"Weak spots deflect over {_WEAK} times as much as their section: at {'; '.join(spots)}"
            f"{f'; and {len(weak) - 30:,} more' * (len(weak) > 30)}. "
            "A section's overlay will not hold there: repair them first."
        )
    return sections


def settings_of(
    section: Mapping[str, Any], fixed: Collection[str], built: float | None, study: Mapping[str, Any]
) -> dict[str, Any]:
    """The study's keys for one section. `built` is the structural number, in a study that designs by it."""

    def quantity(path: str, moments: Mapping[str, float]) -> dict[str, float]:
        cv = min(moments["cv"], 1.0)  # a study takes no more; the same mean would then raise the median
        mean = moments["mean"] * math.hypot(1, cv) / math.hypot(1, moments["cv"])
        return {f"{path}.mean": _short(mean), f"{path}.cv": round(cv, 3)}

    if built:
        number = min(round(section["aashto"]["effective_structural_number"], 3), built)
        return quantity("pavement.subgrade_modulus", section["aashto"]["subgrade_modulus"]) | {
            "pavement.effective_structural_number": number
        }
    settings: dict[str, Any] = {}
    if section["soil_over_rock"]:
        settings["pavement.soil_over_rock"] = _short(section["soil_over_rock"])
    paths = {name: f"pavement.layers.{name}.modulus" for name in section["moduli"] if name not in fixed}
    for name, path in paths.items():
        settings |= quantity(path, section["moduli"][name])
    for name, moments in section["thickness"].items():
        path = f"pavement.layers.{name}.thickness"
        # One figure for a whole section says nothing of the scatter, so the study's stays.
        settings |= quantity(path, moments) if moments["cv"] > 0.01 else {f"{path}.mean": _short(moments["mean"])}
    others = [one for one in study.get("correlations", ()) if not set(one["between"]) <= set(paths.values())]
    own = [
        {"between": [paths[name] for name in one["between"]], "rho": round(float(one["rho"]), 2)}
        for one in section["correlations"]
    ]
    return settings | {"correlations": others + own}
