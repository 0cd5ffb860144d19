"""Joining a history of surveys to an inventory's rows."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, plural, row_list
from pavopt._core.numbers import key_of
from pavopt.condition.ratings.fitting.readings import Readings
from pavopt.condition.sections import History, RatingScale, Sections, SurveyTerms, Works
from pavopt.condition.treatments import are_seals, is_named_seal
from pavopt.programme._forecast.section_ids import SectionIds
from pavopt.programme._settings import Basis, Config

if TYPE_CHECKING:
    from pavopt.surveys.records import Records
    from pavopt.surveys.surveys import Surveys

_SAME_SURVEY = 0.75  # years; dates that are nearer than this may be one survey's, written in two ways
_MOSTLY_OFF = 0.2  # of the readings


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


def _leave_out_off_the_scale(surveys: "Surveys", scale: RatingScale) -> None:
    values = surveys.numbers[scale.name]
    is_off = scale.is_off_the_scale(values) & ~np.isnan(values)
    if is_off.sum() > max(_MOSTLY_OFF * np.isfinite(values).sum(), 1):
        first = int(is_off.argmax())
        cause = scale.off_the_scale(values[first]).replace(scale.key, scale.name)
        raise surveys.fault(first, f'{cause} So are many others: name their unit in the header, as "iri (in/mi)" does')
    if is_off.any():
        surveys.warnings.append(f"{scale.name} is off the law's scale, and is left out: {surveys.named(is_off, 10)}.")
        values[is_off] = np.nan


def _read(
    config: Config, basis: Basis, scales: Mapping[str, RatingScale], terms: SurveyTerms, ids: SectionIds
) -> "Surveys":
    from pavopt.surveys.reading import WorksTables, open_tables
    from pavopt.surveys.records import surveys_for

    inventory, source = config.inventory, basis.history
    assert inventory.table and source
    if not scales:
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
    for scale in scales.values():
        in_inventory = inventory.columns.get(scale.key)
        if in_inventory and in_inventory.column:
            likely[scale.name] = [in_inventory.column]
    works = None
    if source.works:
        own_columns = dict(source.works.columns)
        options = config.options_for(source.works, own_columns.get("section", columns.get("section", ids.headers)))
        works = WorksTables(open_tables(source.works.files, options, config.folder), own_columns)
    units = {scale.name: scale.unit for scale in scales.values() if scale.unit}
    try:
        surveys = surveys_for(
            tables,
            list(scales.values()),
            terms,
            columns,
            works=works,
            units=units,
            likely=likely,
            first_year=basis.first_year,
        )
    except InputError as error:
        remedy = ' In a programme, headers are named as history = { files = "…", columns = { KEY = "HEADER" } }.'
        raise InputError(f"programme.history: {error}{remedy if '--column' in str(error) else ''}") from None
    for scale in scales.values():
        _leave_out_off_the_scale(surveys, scale)
    return surveys


def _past_works(config: Config, basis: Basis, records: "Records", names: Sequence[str], terms: SurveyTerms) -> Works:
    """Those from before the programme, with a warning for any that no reading shows and whose effect is a guess."""
    works = records.works
    last_read = np.fmax.reduce([records.last_readings(name)[1] for name in records.readings])
    is_unseen = works.is_listed & (works.built > last_read[works.section])
    if (is_to_come := is_unseen & (works.calendar_year >= basis.first_year)).any():
        sections = row_list([names[number] for number in np.unique(works.section[is_to_come])], 5, "section")
        config.notes.append(
            f"The history's works from {basis.first_year} on are left out, on {sections}. List them in "
            "programme.committed, so that they are paid for."
        )

    known = set(map(key_of, ["new", *terms.kinds, *(offer.name for offer in config.treatments)]))
    for kind, count in sorted(Counter(works.kind[is_unseen & ~is_to_come]).items()):
        if key_of(kind) not in known:
            as_seal = "the law's seal" if "seal" in known else "a seal that gains nothing"
            config.notes.append(
                f"The history has {count:,} {plural('work', count)} of the kind {brief(kind)} since their sections' "
                f"last surveys. That is no treatment's name, nor a fitted kind, so each is taken as "
                f"{as_seal if is_named_seal(kind) else 'a new surface'}."
            )
    return works.take(np.flatnonzero(~is_to_come))


def join_history(
    config: Config,
    basis: Basis,
    given: Sections,
    scales: Mapping[str, RatingScale],
    terms: SurveyTerms,
    section_ids: SectionIds,
    overlaid: Array,
) -> Joined:
    """`given` has only what the columns say. `overlaid` is the year of each row's last overlay that is done, or NaN."""
    from pavopt.surveys.records import records_of

    surveys = _read(config, basis, scales, terms, section_ids)
    records = records_of(surveys, list(scales.values()), terms)
    config.notes.extend(f"The history: {warning}" for warning in surveys.warnings)
    section_ids.table.notes.extend(f"The history: {note}" for note in surveys.notes)

    ids, names = section_ids.names, surveys.section.spellings
    place = section_ids.join(names, surveys.id_headers, "programme.history")
    if (place < 0).all():
        raise InputError(
            f"programme.history has none of the inventory's sections. Its first is {brief(names[0])}, and the "
            f"inventory's is {brief(ids[0])}. They are joined by programme.id."
        )
    if (latest := max(own.year.max() for own in records.readings.values())) >= basis.first_year + 1:
        raise InputError(
            f"programme.history has surveys from {int(latest)}, which is after programme.first_year = "
            f"{basis.first_year}. Give the year in which the programme starts."
        )
    if (place < 0).any():
        config.notes.append(
            f"The history lacks {row_list(list(ids[place < 0]), 5, 'section')}, so the inventory's or the study's "
            "ratings stand there."
        )
    if unused := [names[one] for one in np.setdiff1d(np.arange(len(names)), place)]:
        config.notes.append(f"The history has {row_list(unused, 5, 'section')} that the inventory has not.")

    def by_row(values: Array) -> Array:
        return np.where(place >= 0, values[place], np.nan)

    now, has_reading, readings, since = dict(given.now), {}, {}, []
    for name in records.readings:
        value, year = map(by_row, records.last_readings(name))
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
        readings[name] = _for_rows(records.steadied[name], np.where(has_reading[name], place, -1), laid)
    # A rating that only the inventory has keeps the inventory's date.
    is_all_history = np.any(list(has_reading.values()), axis=0)
    for name, values in given.now.items():
        is_all_history &= has_reading.get(name, False) | np.isnan(values)

    works = _past_works(config, basis, records, names, terms).of(place)
    is_seal = works.is_listed & are_seals(works.kind, {offer.name: offer.is_overlay for offer in config.treatments})
    recorded = works.take(np.flatnonzero(~is_seal)).last_dates(len(place))
    surfaced = basis.first_year - given.age
    is_unrecorded = surfaced > np.nan_to_num(recorded) + 1
    history = History(readings, works.with_surfacings(np.where(is_unrecorded, surfaced, np.nan)), basis.first_year)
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
