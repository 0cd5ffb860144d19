"""Stresses, strains and the deflection basin."""

from typing import Any

from pavopt._units import SYSTEMS
from pavopt.report._words import Section, listed, number, with_unit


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
        strains = (
            f"{1e6 * period['tensile_strain']:.1f} µε in tension and {1e6 * period['compressive_strain']:.1f} µε "
            "on the subgrade"
        )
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
        sections.append(Section(title, [f"Critical strains: {strains}.", f"Life: {lives}."], [header, *rows]))
        basin = [
            [f"{name.capitalize()}, {unit['length']}", *(number(x, 3) for x in values)]
            for name, values in period["basin"].items()
        ]
        sections.append(Section(f"{title}: deflection basin", table=basin))
    return sections
