"""What a fit's kinds of works rest on, and how they forecast works that they never saw."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import brief
from pavopt._core.statistics import generator
from pavopt.condition.ratings.fitting.memory import Cases, memory_of, quantiles_after
from pavopt.condition.ratings.fitting.quantiles import pinball
from pavopt.condition.ratings.kinds import FEWEST_WORKS
from pavopt.condition.ratings.wear import Wear, rounded
from pavopt.surveys.readings import UNRECORDED

_FOLDS, _POINTS = 3, 300
_TOO_MANY = 0.22  # of readings beyond p10 or p90; one work's readings go together


def _folds(cases: Cases) -> Array:
    """By group, or by work where one group has most of them."""
    _, group, sizes = np.unique(cases.group, return_inverse=True, return_counts=True)
    if len(sizes) < _FOLDS or sizes.max() > sizes.sum() / 2:
        return np.asarray(np.unique(cases.work, return_inverse=True)[1] % _FOLDS)
    return np.asarray((np.argsort(np.argsort(-sizes, kind="stable")) % _FOLDS)[group])


def _left_out(wear: Wear, cases: Cases) -> Array:
    """(rows, 3): each reading's quantiles, from a fit to the other folds."""
    cases = cases._replace(doubt=np.zeros(len(cases.doubt)))  # so that the scatter keeps it
    fold, quantiles = _folds(cases), np.empty((len(cases.age), 3))
    for number in range(_FOLDS):
        is_unseen = fold == number
        quantiles[is_unseen] = quantiles_after(wear, memory_of(wear, cases.take(~is_unseen)), cases.take(is_unseen))
    return rounded(quantiles, wear.step)


def of_kind(wear: Wear, cases: Cases) -> dict[str, Any]:
    """`points` are some works' ratings before, with the first reading after and its age."""
    first = cases.first.take(generator(0, 11).permutation(cases.works)[:_POINTS])
    evidence = {"works": cases.works, "points": np.column_stack([first.before, first.value, first.age]).round(4)}
    if cases.works < 2 * FEWEST_WORKS:
        return evidence
    quantiles = _left_out(wear, cases)
    all_alike = cases._replace(before=np.full(len(cases.age), cases.before.mean()))
    return evidence | {
        "loss": pinball(cases.value - quantiles.T).mean(),
        "without_memory": pinball(cases.value - _left_out(wear, all_alike).T).mean(),
        "below_p10": np.mean(cases.value < quantiles[:, 0] - wear.step / 2),
        "above_p90": np.mean(cases.value > quantiles[:, 2] + wear.step / 2),
    }


def warnings_of(title: str, wear: Wear, evidence: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    """`title` is the rating's name, with any family's."""
    kinds = {name: kind for name, kind in wear.kinds.items() if name not in ("new", UNRECORDED)}
    if few := [f"{brief(name)} ({kind.works})" for name, kind in kinds.items() if kind.works < FEWEST_WORKS]:
        yield (
            f"These kinds have too few works to say what they do to {title}, so no study or list can name them: "
            f"{', '.join(few)}. Each needs {FEWEST_WORKS} that were rated soon after. Merge kinds that are alike."
        )
    if blind := [brief(name) for name, kind in kinds.items() if kind.works >= FEWEST_WORKS and not kind.memory]:
        yield (
            f"Too few roads had a reading of {title} shortly before these works, so they are taken to do the same "
            f"whatever they cover: {', '.join(blind)}."
        )
    for name, test in evidence.items():
        for key, side in (("above_p90", "above p90"), ("below_p10", "below p10")):
            if test.get(key, 0) > _TOO_MANY:
                yield f"After {brief(name)} works left out, {test[key]:.0%} of {title} fell {side}, and not 10%."
