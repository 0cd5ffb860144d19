"""Joining a history of surveys to an inventory's rows."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, plural, row_list
from pavopt.condition.fitting.readings import Readings
from pavopt.condition.law import Gauge, History, Sections, SurveyTerms
from pavopt.programme._config import Basis, Config

_SAME_SURVEY = 0.75  # years; dates that are nearer than this may be one survey's, written in two ways


class Joined(NamedTuple):
    sections: Sections
    has_reading: dict[str, Array]  # by rating: the rows that the history gave one
    groups: int


def _bare(name: str) -> str:
    """A spreadsheet may have saved 007 as 7."""
    return (name.lstrip("0") or "0") if name.isdecimal() else name.casefold()


def _places(names: Sequence[str], labels: Sequence[Sequence[str]]) -> Array:
    """Each row's place among the history's sections, or −1: by its id, or else by that part of it which fits best."""
    known = {_bare(name): place for place, name in enumerate(names)} | {name: i for i, name in enumerate(names)}
    tried = [np.array([known.get(label, known.get(_bare(label), -1)) for label in column]) for column in labels]
    return max(tried, key=lambda places: len(np.unique(places[places >= 0])))


def _for_rows(readings: Readings, place: Array, laid: Array) -> Readings:
    """Each row gets its section's readings. Where they have no date of building, the inventory's serves."""
    rows = np.flatnonzero(place >= 0)
    first, end = (np.searchsorted(readings.section, place[rows], side) for side in ("left", "right"))  # type: ignore[call-overload]
    row = np.repeat(rows, end - first)
    own = readings.take(np.arange(len(row)) + np.repeat(end - np.cumsum(end - first), end - first))
    surface = np.cumsum((np.diff(row, prepend=-1) != 0) | own.is_first) - 1
    is_dated = np.isnan(own.laid) & (own.year >= laid[row])
    return own._replace(section=row, surface=surface, laid=np.where(is_dated, laid[row], own.laid))


def join_history(
    config: Config,
    basis: Basis,
    given: Sections,
    gauges: Mapping[str, Gauge],
    terms: SurveyTerms,
    labels: Mapping[str, Sequence[str]],
) -> Joined:
    """`given` has only what the columns say. `labels` are the ids, and then each column of them, by header."""
    from pavopt.data.records import read_records

    table, columns = config.inventory.table, config.inventory.columns
    assert table and basis.history
    if not gauges:
        raise InputError("programme.history gives ratings, and the study has no law that reads them.")
    likely = {
        one.name: [source.column] for one in gauges.values() if (source := columns.get(one.key)) and source.column
    }
    likely |= {"section": [*filter(None, labels), "id"], "surveyed": ["year", "date"]}
    files = [config.folder / name for name in basis.history.files]
    records = read_records(files, list(gauges.values()), terms, dict(basis.history.columns), likely, table.missing)
    config.notes.extend(f"The history: {warning}" for warning in records.warnings)
    table.notes.extend(f"The history: {note}" for note in records.notes)

    place, ids = _places(records.names, list(labels.values())), np.array(labels[""], dtype=object)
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
    if unused := len(records.names) - len(np.unique(place[place >= 0])):
        table.note(f"The history has {unused:,} sections that the inventory has not.")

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
        readings[name] = _for_rows(
            records.readings[name], np.where(has_reading[name], place, -1), basis.first_year - given.age
        )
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
