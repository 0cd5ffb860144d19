"""The last adopted list of works, as far as it lies within this programme's years."""

from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import plural, row_list
from pavopt.programme._forecast.forecast import Forecast
from pavopt.programme._settings import Rules


class Previous(NamedTuple):
    """Each array has a value for each work on one section."""

    id: Array
    section: Array  # −1 if it is no longer among them
    year: Array  # of the programme
    treatment: Array  # −1 if it is no longer offered
    name: Array  # of the treatment, as it was listed
    cash: Array  # as it was listed, or else at today's prices

    @property
    def is_possible(self) -> Array:
        return np.asarray((self.section >= 0) & (self.treatment >= 0))


def read_previous(forecast: Forecast, rules: Rules) -> Previous:
    assert rules.previous
    reading, section_of = forecast.reading, forecast.projects.sections_by_row()
    table, headers, works = reading.read_works(rules.previous, "programme.previous")
    notes, years, done = reading.config.notes, rules.basis.years, set(forecast.committed.done)
    rows, unconfirmed, lost, inflated = [], [], [], rules.inflated
    quantity = forecast.quantity.tolist()
    for work, name, row in zip(
        works, table.text(headers["treatment"]) if works else (), table.rows.tolist(), strict=False
    ):
        sections = [section_of[place] for place in work.rows if place in section_of]
        if work.year < 0 and not any((section, work.year, work.treatment) in done for section in sections):
            unconfirmed.append(row)
        if not 0 <= work.year < years:
            continue
        treatment, whole = -1 if work.treatment is None else work.treatment, sum(quantity[i] for i in sections)
        if not sections or treatment < 0:
            lost.append(row)
        for section in sections or [-1]:
            cash = work.cash * (quantity[section] / whole if whole else 1)
            if cash != cash:
                cash = forecast.cost[section, treatment] * inflated[work.year] if min(section, treatment) >= 0 else 0
            rows.append((work.id, section, work.year, treatment, name, cash))
    if unconfirmed:
        reading.config.doubts.append(
            f"programme.previous has {len(unconfirmed):,} {plural('work', len(unconfirmed))} from before first_year, "
            f"which programme.committed does not: {row_list(unconfirmed, 5)}. They are not taken as done. If they "
            "were, list them there, or their sections may be treated again."
        )
    if lost:
        notes.append(
            f"In programme.previous, {row_list(lost, 5)} name no valid section or no treatment, and count as dropped."
        )
    if later := sum(work.year >= years for work in works):
        notes.append(f"programme.previous has {later:,} {plural('work', later)} after this programme's last year.")
    columns, kinds = list(zip(*rows, strict=True)) or [()] * 6, (object, int, int, int, object, float)
    return Previous(*(np.array(column, dtype=kind) for column, kind in zip(columns, kinds, strict=True)))
