"""The works of a history, as its surveys record them."""

import numpy as np

from pavopt.condition.sections import Works
from pavopt.surveys.surveys import Surveys


def recorded_works(surveys: Surveys) -> Works:
    """One for each date of building that a section's rows give. With no column of kinds, each is a new surface."""
    built = np.fmax(surveys.built, surveys.relaid)
    kinds = surveys.labels.get("kind")
    kind = kinds.each(str, object) if kinds else np.full(len(surveys), "new", dtype=object)
    millimetres = surveys.numbers.get("thickness", np.full(len(surveys), np.nan))
    every = Works(surveys.section.codes, built, kind, millimetres, np.zeros(len(surveys), bool))
    every = every.take(np.flatnonzero(~np.isnan(built)))

    # Of the rows that give one date, the last that names a kind stands for them all.
    every = every.take(np.lexsort([every.kind != "", every.built, every.section]))
    is_last = (np.diff(every.section, append=-1) != 0) | (np.diff(every.built, append=0) != 0)
    return every.take(np.flatnonzero(is_last))
