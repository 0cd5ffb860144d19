"""Joining a history of surveys to an inventory's rows."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, plural, row_list
from pavopt.condition.fitting.readings import Readings
from pavopt.condition.law import Gauge, History, Sections, SurveyTerms
from pavopt.programme._config import Basis, Config
from pavopt.programme._forecast.section_ids import SectionIds

if TYPE_CHECKING:
    from pavopt.data.records import Records

_SAME_SURVEY = 0.75  # years; dates that are nearer than this may be one survey's, written in two ways


class Joined(NamedTuple):
    sections: Sections
    has_reading: dict[str, Array]  # by rating: the rows that the history gave one
    groups: int


def _for_rows(readings: Readings, place: Array, laid: Array) -> Readings:
    """Each row gets its section's readings. Those since it was `laid` are of a new surface, if the history lacks it."""
    rows = np.flatnonzero(place >= 0)
    first, end = (np.searchsorted(readings.section, place[rows], side) for side in ("left", "right"))  # type: ignore[call-overload]
    row = np.repeat(rows, end - first)
    own = readings.take(np.arange(len(row)) + np.repeat(end - np.cumsum(end - first), end - first))
    is_on_it = (own.year >= laid[row]) & ~(own.laid > laid[row] - 1)
    is_first_on_it = is_on_it & ~np.r_[False, is_on_it[:-1]]
    surface = np.cumsum((np.diff(row, prepend=-1) != 0) | own.is_first | is_first_on_it) - 1
    return own._replace(section=row, surface=surface, laid=np.where(is_on_it, laid[row], own.laid))


def _read(config: Config, basis: Basis, gauges: Mapping[str, Gauge], terms: SurveyTerms, ids: SectionIds) -> "Records":
    from pavopt.data.records import open_tables, read_records

    inventory, source = config.inventory, basis.history
    assert inventory.table and source
    if not gauges:
        raise InputError("programme.history gives ratings, and the study has no law that reads them.")
    if not ids.headers:
        raise InputError("programme.history is joined by id, so programme.id must name the inventory's column of ids.")
    columns = dict(source.columns)
    options = config.options_for(source, columns.get("section", ids.headers))
    tables = open_tables(
        source.files, options._replace(missing=(*options.missing, *inventory.table.missing)), config.folder
    )
    if len(ids.headers) > 1 and all(header in table for table in tables for header in ids.headers):
        columns.setdefault("section", tuple(ids.headers))

    likely = {"section": ids.headers, "surveyed": ["year", "date"]}
    for gauge in gauges.values():
        in_inventory = inventory.columns.get(gauge.key)
        if in_inventory and in_inventory.column:
            likely[gauge.name] = [in_inventory.column]
    records = read_records(tables, list(gauges.values()), terms, columns, likely, basis.first_year)
    config.notes.extend(f"The history: {warning}" for warning in records.warnings)
    inventory.table.notes.extend(f"The history: {note}" for note in records.notes)
    return records


def join_history(
    config: Config,
    basis: Basis,
    given: Sections,
    gauges: Mapping[str, Gauge],
    terms: SurveyTerms,
    section_ids: SectionIds,
    overlaid: Array,
) -> Joined:
    """`given` has only what the columns say. `overlaid` is the year of each row's last overlay that is done, or NaN."""
    records, ids = _read(config, basis, gauges, terms, section_ids), section_ids.names
    place = section_ids.join(records.names, records.id_headers, "programme.history")
    if (place < 0).all():
        raise InputError(
            f"programme.history has none of the inventory's sections. Its first is {brief(records.names[0])}, and the "
            f"inventory's is {brief(ids[0])}. They are joined by programme.id."
        )
    if (latest := max(np.nanmax(own[1]) for own in records.last.values())) >= basis.first_year + 1:
        raise InputError(
            f"programme.history has surveys from {int(latest)}, which is after programme.first_year = "
            f"{basis.first_year}. Give the year in which the programme starts."
        )
    if (place < 0).any():
        config.notes.append(
            f"The history lacks {row_list(list(ids[place < 0]), 5, 'section')}, so the inventory's or the study's "
            "ratings stand there."
        )
    if unused := [records.names[one] for one in np.setdiff1d(np.arange(len(records.names)), place)]:
        config.notes.append(f"The history has {row_list(unused, 5, 'section')} that the inventory has not.")

    def by_row(values: Array, otherwise: float = np.nan) -> Array:
        return np.where(place >= 0, values[..., place], otherwise)

    now, has_reading, readings, since = dict(given.now), {}, {}, []
    for name, last in records.last.items():
        value, year = by_row(last)
        since.append(np.maximum(basis.first_year - year, 0))
        is_outdated = ~np.isnan(now[name]) & (given.since < since[-1] - _SAME_SURVEY)
        has_reading[name] = ~np.isnan(value) & ~is_outdated
        if replaced := int((has_reading[name] & ~np.isnan(now[name]) & (now[name] != value)).sum()):
            config.notes.append(
                f"For {name}, the history's last reading takes the place of a different one in the inventory, in "
                f"{replaced:,} {plural('row', replaced)}. If the inventory's is newer, add it to the history, or "
                "date it with condition.years_since_rating."
            )
        now[name] = np.where(has_reading[name], value, now[name])
        laid = np.fmax(basis.first_year - given.age, overlaid)
        readings[name] = _for_rows(records.readings[name], np.where(has_reading[name], place, -1), laid)
    # A rating that only the inventory has keeps the inventory's date.
    is_all_history = np.any(list(has_reading.values()), axis=0)
    for name, values in given.now.items():
        is_all_history &= has_reading.get(name, False) | np.isnan(values)

    recorded, surfaced = by_row(records.works), basis.first_year - given.age
    kind = np.where(surfaced > np.nan_to_num(recorded) + 1, -1, by_row(records.kind, -1)).astype(int)
    history = History(readings, np.where(kind < 0, np.fmax(recorded, surfaced), recorded), kind, basis.first_year)
    factors = {name: by_row(values) for name, values in records.factors.items()}
    factors |= {name: np.where(np.isnan(own), factors.get(name, own), own) for name, own in given.factors.items()}
    sections = given._replace(
        now=now,
        age=np.where(np.isnan(given.age), np.maximum(basis.first_year - recorded, 0), given.age),
        since=np.where(is_all_history, np.fmin.reduce(since), given.since),
        factors=factors,
        history=history,
    )
    return Joined(sections, has_reading, records.groups)
