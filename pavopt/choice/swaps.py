"""The changes that might be made to a choice."""

from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.choice.problem import Problem


class Swaps(NamedTuple):
    """Other plans that some sections might have, and what each would add to the value and to the rows."""

    sections: Array
    plans: Array
    gain: Array
    extra: Array  # (swaps, rows)

    @classmethod
    def of(cls, problem: Problem, plans: Array, sections: Array, others: Array) -> "Swaps":
        """From `plans`, by section, to each pair of `sections` and `others`."""
        differs = others != plans[sections]
        sections, others = sections[differs], others[differs]
        gain = problem.value(sections, others) - problem.value(sections, plans[sections])
        return cls(sections, others, gain, problem.use(sections, others) - problem.use(sections, plans[sections]))

    def applied(self, plans: Array, taken: Array) -> Array:
        changed = plans.copy()
        changed[self.sections[taken]] = self.plans[taken]
        return changed

    def once_each(self) -> Any:
        """A sparse row for each section, over its swaps."""
        from scipy import sparse

        section = np.unique(self.sections, return_inverse=True)[1]
        return sparse.csr_array((np.ones(len(section)), (section, np.arange(len(section)))))
