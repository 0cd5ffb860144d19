"""Stresses, strains and the deflection basin."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pavopt._core.units import SYSTEMS
from pavopt.report._protocol import Kind
from pavopt.report._words import Section, listed, number, percent, with_unit


def _seasons(title: str, seasons: list[dict[str, Any]], unit: Mapping[str, str]) -> list[Section]:
    def table(columns: Mapping[str, list[str]]) -> list[Sequence[str]]:
        return [["Season", *columns], *zip(map(str, range(1, len(seasons) + 1)), *columns.values(), strict=True)]

    def by_course(key: str, heading: str, words: Callable[[Any], str]) -> dict[str, list[str]]:
        return {f"{name}, {heading}": [words(season[key][name]) for season in seasons] for name in seasons[0][key]}

    climate = {
        "Traffic": [percent(season["traffic_share"]) for season in seasons],
        f"Asphalt, {unit['temperature']}": [number(season["temperature"], 3) for season in seasons],
    }
    responses = by_course("strains", "µε", lambda strain: f"{1e6 * strain:.1f}") | by_course(
        "stresses", unit["stress"], number
    )
    return [
        Section(f"{title}: moduli by season", table=table(climate | by_course("moduli", unit["stress"], number))),
        Section(f"{title}: critical strains by season, under the standard wheel", table=table(responses)),
        Section(
            f"{title}: each season's share of the damage", table=table(by_course("damage_shares", "share", percent))
        ),
    ]


def sections(found: dict[str, Any]) -> list[Section]:
    system, unit = found["units"], SYSTEMS[found["units"]]
    middles = [
        f"{path} is a range; its middle, {with_unit(path, value, system)}, is used."
        for path, value in found["midpoints"].items()
    ]
    sections = [Section("", ["At the means. Tension is positive; x runs across the wheels, and z down.", *middles])]
    for period in found["periods"]:
        lives = listed(
            [f"{number(life, 3) if life else 'unlimited'} ESALs in {mode}" for mode, life in period["esals"].items()]
        )
        tension = "" if period["tensile_strain"] is None else f"{1e6 * period['tensile_strain']:.1f} µε in tension and "
        strains = f"{tension}{1e6 * period['compressive_strain']:.1f} µε on the subgrade"
        at = " at the reference temperature" * ("seasons" in period)
        header = [
            "Layer",
            f"x, {unit['length']}",
            f"z, {unit['length']}",
            *(f"σ{axis}, {unit['stress']}" for axis in "xyz"),
            *(f"ε{axis}, µε" for axis in "xyz"),
        ]
        rows = [
            [f"{point['layer']}, {point['at']}", number(point["x"]), number(point["depth"])]
            + [number(round(point[f"stress_{axis}{axis}"], 8)) for axis in "xyz"]
            + [f"{1e6 * point[f'strain_{axis}{axis}']:.1f}" for axis in "xyz"]
            for point in period["points"]
        ]
        title = f"After overlay {period['overlays']}" if period["overlays"] else "As built"
        sections.append(
            Section(
                title,
                [f"Critical strains{at}: {strains}.", f"Life of this structure, undamaged: {lives}."],
                [header, *rows],
            )
        )
        if "seasons" in period:
            sections += _seasons(title, period["seasons"], unit)
        basin = [
            [f"{name.capitalize()}, {unit['length']}", *(number(x, 3) for x in values)]
            for name, values in period["basin"].items()
        ]
        sections.append(Section(f"{title}: deflection basin", table=basin))
    return sections


KIND = Kind(sections)
