"""A fitted survey's sections, and the keys of a study that each one sets."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import plural
from pavopt._core.units import SYSTEMS, factor
from pavopt.deflections.design import aashto
from pavopt.deflections.fitting import Fit, Road
from pavopt.deflections.sections import FEWEST_STATIONS, boundaries, scatter_of
from pavopt.deflections.survey import Survey

_SENSORS = np.array([0.0, 300.0, 1500.0])
_WILD = 0.8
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


def _split(found: Fitted) -> Iterator[tuple[Array, float, float]]:
    """Each section's drops, start and end. Without stations, the drops' order stands for them."""
    rows, known = np.flatnonzero(found.trusted), np.isfinite(found.survey.station).all()
    stations, place = np.unique(found.survey.station[rows] if known else rows, return_inverse=True)
    # At one temperature, so that the day's warming is not taken for a change in the road.
    centre, near, far = found.basins(found.at_reference, _SENSORS)[rows].T
    signals = np.log(np.maximum([centre, centre - near, far], 0.01 * centre))
    cuts = boundaries(np.column_stack([np.bincount(place, one) / np.bincount(place) for one in signals]))
    edges = (
        np.r_[stations[0], (stations[1:] + stations[:-1]) / 2, stations[-1]]
        if known
        else np.full(len(stations) + 1, np.nan)
    )
    order = np.argsort(place, kind="stable")
    for members, (start, end) in zip(
        np.split(rows[order], np.searchsorted(place[order], cuts[1:-1])), itertools.pairwise(cuts), strict=True
    ):
        yield members, edges[start], edges[end]


def _by_the_guide(found: Fitted) -> tuple[Array, Array]:
    """M_R and SN_eff from the measured basins, with the centre's deflection brought to the reference temperature."""
    survey, centre = found.survey, np.zeros(1)
    measured, distance = survey.deflection / survey.pressure[:, None], abs(survey.offsets)
    fitted = found.basins(found.fit.moduli, centre)[:, 0]
    own = np.where(np.isnan(under := measured[:, distance.argmin()]) | (distance.min() > 0), fitted, under)
    corrected = own * found.basins(found.at_reference, centre)[:, 0] / fitted
    return aashto(
        np.column_stack([corrected, measured]),
        np.r_[0, distance],
        survey.radius,
        found.road.thickness(survey).sum(axis=1),
    )


def _short(value: float) -> float:
    return float(f"{value:.4g}")


def _moments(values: Array, scale: float = 1.0) -> dict[str, float]:
    return {"mean": scale * values.mean(), "cv": values.std(ddof=1) / values.mean() if len(values) > 1 else 0.0}


def sections_of(found: Fitted, factors: Mapping[str, float], units: str, warnings: list[str]) -> list[dict[str, Any]]:
    layers, fit, unit = found.road.layers, found.fit, SYSTEMS[units]
    stress, length, along = (
        factor("MPa", unit["stress"]),
        factor("mm", unit["length"]),
        factor("m", "m" if units == "si" else "ft"),
    )
    design = found.at_reference * [factors.get(layer.name, 1.0) for layer in layers]
    (subgrade, number), thickness = _by_the_guide(found), found.road.thickness(found.survey)
    sections, hidden = list[dict[str, Any]](), defaultdict(list)
    for place, (rows, start, end) in enumerate(_split(found), 1):
        own = scatter_of(design[rows], fit.residuals[rows], fit.shape[rows], fit.freedom[rows])
        for i in np.flatnonzero(own.unresolved).tolist():
            hidden[layers[i].name].append(place)
        pairs = itertools.combinations(range(len(layers)), 2)
        sections.append(
            {
                "start": along * start,
                "end": along * end,
                "drops": len(rows),
                "moduli": {
                    layer.name: {"mean": stress * own.mean[i], "cv": own.cv[i]} for i, layer in enumerate(layers)
                },
                "correlations": [
                    {"between": [layers[i].name, layers[j].name], "rho": own.correlation[i, j]}
                    for i, j in pairs
                    if own.correlation[i, j]
                ],
                "thickness": {
                    layer.name: _moments(thickness[rows, i], length)
                    for i, layer in enumerate(layers)
                    if layer.name in found.survey.thickness
                },
                "aashto": {
                    "subgrade_modulus": _moments(subgrade[rows], stress * factors.get(layers[-1].name, _GUIDE_FACTOR)),
                    "effective_structural_number": number[rows].mean(),
                },
            }
        )
    for name, places in hidden.items():
        warnings.append(
            f"In {plural('section', len(places))} {', '.join(map(str, places[:10]))}, the estimates' error "
            f"hides the scatter of {name}, "
            "so its cv is hardly known and may be too small. Put in one from experience."
        )
    for name in (layer.name for layer in layers):
        if wild := [str(place) for place, one in enumerate(sections, 1) if one["moduli"][name]["cv"] > _WILD]:
            warnings.append(
                f"In {plural('section', len(wild))} {', '.join(wild[:10])}, the cv of {name} is over {_WILD}, which is "
                "more than one material shows. Check the thicknesses there. A study takes a cv of at most 1."
            )
    if few := [str(place) for place, one in enumerate(sections, 1) if one["drops"] < FEWEST_STATIONS]:
        warnings.append(f"Section {few[0]} has too few drops to show its scatter.")
    return sections


def settings_of(
    section: Mapping[str, Any], fixed: Collection[str], built: float | None, study: Mapping[str, Any]
) -> dict[str, Any]:
    """The study's keys for one section. `built` is the structural number, in a study that designs by it."""

    def quantity(path: str, moments: Mapping[str, float]) -> dict[str, float]:
        return {f"{path}.mean": _short(moments["mean"]), f"{path}.cv": min(round(moments["cv"], 3), 1.0)}

    if built:
        number = min(round(section["aashto"]["effective_structural_number"], 3), built)
        return quantity("pavement.subgrade_modulus", section["aashto"]["subgrade_modulus"]) | {
            "pavement.effective_structural_number": number
        }
    settings: dict[str, Any] = {}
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
