"""What an engineer would say of a law of lives, and of a plan that games it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.advice import Advice, in_years, inherited
from pavopt.condition.latest import YOUNG, rated_before
from pavopt.condition.lives.tables import USUAL_THICKNESS
from pavopt.condition.treatments import Action, Schedule

if TYPE_CHECKING:
    from pavopt.condition.lives.law import Condition


class LivesAdvice(Advice):
    def __init__(self, law: "Condition") -> None:
        self.law = law

    def assumption(self) -> str:
        return (
            "The surface has failed when its rating reaches the limit. Its life is lognormal, with the scatter that "
            "its law gives, and takes no account of this road's own traffic, climate or structure."
        )

    def seal_assumption(self, seal: Action) -> str:
        return f"A surface's first seal multiplies the life that it has left by {seal.extends:g}."

    def failed_already(self) -> str | None:
        return None if self.law.first_surface().median else f"condition.now = {self.law.now:g}"

    def of_fit(self) -> Iterator[str]:
        return map(inherited, self.law.warnings_of_fit)

    def loss_at_half_thickness(self, overlay: Action) -> float:
        return 1 - 0.5 ** self.law.law_of(overlay.life or overlay.kind).thickness_power

    def of_treatment(self, treatment: Action) -> Iterator[str]:
        if not treatment.is_overlay:
            return
        life = self.law.law_of(treatment.life or treatment.kind)
        low, high = life.thickness_range_mm or (0, np.inf)
        if np.isnan(treatment.millimetres):
            if life.thickness_power:
                yield f"The overlay has no thickness, so its life is that of {USUAL_THICKNESS:g} mm."
        elif not 0.98 * low <= treatment.millimetres <= 1.02 * high:
            yield (
                f"An overlay {treatment.millimetres:.3g} mm thick is outside the {low:.3g} to {high:.3g} mm that its "
                "law was fitted to, so its life is a guess."
            )

    def of_plan(self, schedule: Schedule, horizon: int) -> Iterator[str]:
        law = self.law
        now = np.asarray(law.now, dtype=float)
        if law.is_relaid:
            yield rated_before(law.age or 0, law.years_since_rating)
        elif law.is_off_the_scale(now):
            yield law.off_the_scale(float(now))
        elif law.wear_of(now) < -0.25:
            yield f"condition.now = {now:g} is better than the law's best rating, and gets only that one's life."
        if schedule.is_seal.any():
            yield from self._of_seals(schedule, schedule.years[schedule.is_seal])

    def _of_seals(self, schedule: Schedule, seals: Array) -> Iterator[str]:
        law = self.law
        if all(treatment.extends == 1 for treatment in schedule.treatments):
            yield "maintenance.extends is 1, so maintenance adds nothing to the surface's life."
            return
        surfaces = law.surfaces(schedule)
        sealed = surfaces.sealed[0].min(axis=1, initial=np.inf)
        if (wasted := np.delete(seals, np.searchsorted(seals, sealed[np.isfinite(sealed)]))).size:
            yield f"Only a surface's first seal counts, so sealing in {in_years(wasted)} adds nothing to its life."
        ages = sealed - surfaces.laid[0]
        ages[0] += law.age if law.age is not None else 0 if law.now is None else np.inf
        if (early := sealed[ages < YOUNG]).size:
            yield (
                f"The plan seals a surface that is under {YOUNG} years old, in {in_years(early)}. The model stretches "
                "whatever life is left, so it always prefers an early seal, which on a real road would be worn away "
                "before it was needed. Let maintenance start later."
            )
        if np.isfinite(sealed[0]) and not law.first_surface().median:
            yield f"The surface has failed already, so sealing it in {in_years(sealed[:1])} mends nothing."
