"""Which plans each section may have: its committed works, and what its treatments allow."""

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt._core.errors import InputError, brief, row_list, suggest
from pavopt.programme._config import Config
from pavopt.programme._menu import Menu
from pavopt.programme._sections import Reading, Sections
from pavopt.tables.reading import read_without_options

_NO_EFFECT = 1e-9  # on the mean of R


def _known(cell: str, names: dict[str, int]) -> int | None:
    """works.csv puts an apostrophe before text that a spreadsheet would run."""
    return names.get(cell, names.get(cell.removeprefix("'")))


def read_committed(config: Config, menu: Menu, reading: Reading, sections: Sections) -> Array:
    """Each section's plan with its committed works alone."""
    plans = np.zeros(len(sections.id), int)
    if config.committed is None:
        return plans
    table = read_without_options(config.committed)
    ids, names = {name: i for i, name in enumerate(sections.id)}, [one.name for one in config.treatments]
    treatments, years = {name.casefold(): j for j, name in enumerate(names)}, table.numbers("year", blanks=False)
    reasons = {reading.ids[position]: reason for position, reason in reading.faults.items()}
    for i, (name, treatment) in enumerate(zip(table.text("id"), table.text("treatment"), strict=True)):
        if (section := _known(name, ids)) is None:
            why = (
                f"is left out as invalid: {reasons[name].rstrip('.')}"
                if name in reasons
                else "is not among the sections"
            )
            raise table.fault("id", i, why)
        if (number := _known(treatment.casefold(), treatments)) is None:
            raise table.fault("treatment", i, f"is not a treatment. {suggest(treatment, names)}".rstrip("."))
        if (year := years[i] - config.first_year) % 1 or not 0 <= year < config.years:
            last = config.first_year + config.years - 1
            raise table.fault("year", i, f"is not a year of the programme, {config.first_year} to {last}")
        if (more := menu.adding[plans[section], int(year) * len(names) + number]) < 0:
            rows = table.rows[np.array(table.text("id")) == name].tolist()
            raise InputError(
                f"{table.name}: the works on {brief(name)}, in {row_list(rows)}, break programme.most = {config.most} "
                f"or programme.min_gap = {config.min_gap}."
            )
        plans[section] = more
    table.name_unused(["id", "year", "treatment"])
    reading.table.notes += [f"The committed works: {note}" for note in table.notes]
    return plans


def allowed(config: Config, menu: Menu, sections: Sections, committed: Array, mean: Array) -> Array:
    """(sections, plans). `mean` is each plan's mean R. A committed work is exempt from every test."""
    min_age = np.array([one.min_age for one in config.treatments])
    has_floor = sections.limited @ np.array([one.side == "least" for one in config.limits], dtype=bool)
    found = np.empty(mean.shape, bool)
    for rows in slices(len(mean), 2000):
        promised, ok = menu.takes[committed[rows]], found[rows]
        ok[...] = promised @ menu.takes.T == promised.sum(axis=1, keepdims=True)
        for slot, since, without in zip(menu.slots.T, menu.since_overlay.T, menu.without.T, strict=True):
            year, treatment = np.divmod(slot, len(min_age))
            age = np.where(np.isnan(since), np.nan_to_num(sections.age[rows, None]) + year, since)
            # A floor may force an overlay on a road that needs none, but never a seal that does nothing.
            acts = abs(mean[rows] - mean[rows][:, without]) > _NO_EFFECT
            acts |= (has_floor[rows, None] | bool(config.reliability)) & np.array(menu.is_overlay)[treatment]
            passes = sections.eligible[rows][:, treatment] & (age >= min_age[treatment] - 1e-9) & acts
            ok &= passes | (slot < 0) | (promised[:, slot] > 0)
    return found
