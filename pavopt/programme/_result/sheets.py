"""Each row of the inventory with its own figures, valid or not."""

from collections.abc import Sequence

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.network import SOUND
from pavopt.programme._result.figures import Programme
from pavopt.programme._result.works import REASONS, significant


def failing_years(programme: Programme) -> Array:
    """For a section with no overlay, as a seal mends nothing: the year by whose end it has likely failed; or −1."""
    menu = programme.scenario.forecast.menu
    if SOUND not in programme.by_measure:
        return np.full(len(programme.plans), -1)
    has_failed = programme.by_measure[SOUND][:, 1 : menu.years + 1] < 0.5
    return np.where(~menu.has_overlay[programme.plans] & has_failed.any(axis=1), has_failed.argmax(axis=1), -1)


def _of_valid(programme: Programme, notes: Sequence[Sequence[str]]) -> dict[str, Array]:
    forecast, works = programme.scenario.forecast, programme.works
    reading, position, first_year = forecast.reading, forecast.projects.position, forecast.reading.basis.first_year
    names = [one.name for one in reading.config.treatments]
    words = ["; ".join(f"{first_year + year}: {names[one]}" for year, one in plan) for plan in forecast.menu.plans]
    columns = {}
    if reading.pieces.any():
        columns["piece"] = np.where(reading.pieces > 0, reading.pieces, None)[position]  # type: ignore[call-overload]
    columns |= {
        "quantity": forecast.quantity,
        "weight": reading.weights[programme.scenario.rules.weight][position],
        "works": np.array(words, dtype=object)[programme.plans],
        "why": np.array(REASONS, dtype=object)[programme.reasons],
        "cost": np.bincount(works.section, works.cash, len(position)).round(2).astype(float),
        "backlog": np.where(failing_years(programme) >= 0, "yes", ""),
    }
    for measure, values in programme.by_measure.items():
        if measure.rating or measure == SOUND:
            name, years = (
                measure.rating or "reliability",
                ["today", *range(first_year, first_year + values.shape[1] - 1)],
            )
            shown = significant(values.round(4), 4) if measure.rating else values.clip(0, 1).round(5)
            # A script may take every column that starts with "reliability." for a year's end.
            columns |= {
                f"{name}.{year}": own
                for year, own in zip(years, shown.T, strict=True)
                if measure.rating or year != "today"
            }
    warnings = np.array(list(map(" ".join, notes)), dtype=object)
    columns |= {"assumed": reading.assumed[position], "warnings": warnings}
    if not forecast.projects.are_sections:
        columns["project"] = forecast.projects.spread(forecast.projects.names)
    return columns


def section_columns(programme: Programme, notes: Sequence[Sequence[str]]) -> dict[str, Array]:
    """`notes` are by section."""
    forecast = programme.scenario.forecast
    reading, count = forecast.reading, len(forecast.reading.table)
    columns, reasons = {"id": reading.ids}, np.full(count, "", dtype=object)
    if len(reading.section_ids.headers) > 1:
        columns |= {
            f"id.{name}": np.array(reading.table.text(name), dtype=object) for name in reading.section_ids.headers
        }
    reasons[list(reading.faults)] = list(reading.faults.values())
    columns |= {"status": np.where(reasons == "", "ok", "invalid"), "reason": reasons}
    for name, values in _of_valid(programme, notes).items():
        columns[name] = np.full(count, np.nan) if values.dtype.kind == "f" else np.full(count, None)
        columns[name][forecast.projects.position] = values
    return columns
