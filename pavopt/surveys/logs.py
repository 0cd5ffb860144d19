"""A log of events, in which surveys and works each have rows of their own, and `kind` says which a row is."""

import re
from collections.abc import Sequence

import numpy as np

from pavopt._core.errors import brief
from pavopt._core.numbers import key_of
from pavopt.surveys.surveys import Surveys

_SURVEY = re.compile(r"(\w+_)?(survey|surveyed|(re_?)?inspection|inspected|insp|rating|rated|assessment|evaluation)s?")


def with_works_from_log(surveys: Surveys, ratings: Sequence[str]) -> Surveys:
    """Each row gets the date, kind and thickness of the last works before it. Rows are in order of section and date."""
    kinds = surveys.labels.get("kind")
    if kinds is None or not (words := [name for name in kinds.spellings if _SURVEY.fullmatch(key_of(name))]):
        return surveys
    is_works = ~kinds.each(["", *words].__contains__)
    surveys.notes.append(
        f"Rows of the kind {' or '.join(map(brief, words))} are surveys, and no works. Any other kind is works, done "
        f"on the date of its row: {is_works.sum():,} rows."
    )
    # A survey with the date of some works comes after them, whichever was typed first.
    order = np.lexsort([~is_works, surveys.surveyed, surveys.section.codes])
    surveys, is_works = surveys.take(order), is_works[order]
    section, rows = surveys.section.codes, np.arange(len(surveys))

    last_works = np.maximum.accumulate(np.where(is_works, rows, 0))
    date = surveys.surveyed[last_works]
    is_on_them = is_works[last_works] & (section[last_works] == section) & ~(surveys.built > date)
    surveys.built[is_on_them] = date[is_on_them]
    kinds = surveys.labels["kind"].take(np.where(is_on_them, last_works, rows))
    surveys.labels["kind"] = kinds.respelt("" if name in words else name for name in kinds.spellings)
    if (thickness := surveys.numbers.get("thickness")) is not None:
        thickness[is_on_them] = thickness[last_works[is_on_them]]

    # Works after a section's last reading stand on that reading's row, as a later date of building.
    is_rated = surveys.has_any(ratings)
    last_rated = np.maximum.accumulate(np.where(is_rated, rows, 0))
    is_last = np.diff(section, append=-1) != 0
    ends = np.flatnonzero(is_last & is_on_them & (last_works > last_rated) & (section[last_rated] == section))
    surveys.relaid[last_rated[ends]] = date[ends]
    rows[last_rated[ends]] = ends
    surveys.labels["kind"] = surveys.labels["kind"].take(rows)
    return surveys.take(np.flatnonzero(is_rated | ~is_works))
