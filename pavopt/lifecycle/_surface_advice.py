"""What an engineer would say of a plan's surfaces: where it games the condition model, and what LTPP saw."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pavopt._core.errors import plural
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle.surfaces import Surfaces, millimetres
from pavopt.models.condition import USUAL_THICKNESS, YOUNG, Condition, inherited, sound_at
from pavopt.uncertainty.quantities import mean_range


def in_the_field(plans: Plans) -> dict[str, Any] | None:
    life = plans.life
    if life.surface or not life.model.is_asphalt:
        return None
    ltpp, ages = Condition.of({"name": "ltpp-cracking"}), np.diff(np.r_[0, plans.overlay_years()[0], life.years])
    oldest = int(ages.argmax())
    law, thickness = ltpp.law_of(None if oldest else ltpp.life), millimetres(plans, oldest - 1) if oldest else None
    median = law.median if thickness is None else law.median_at(thickness.item())
    share = float(sound_at(ages[oldest], median, law.log_std))
    return {"age": ages[oldest], "surface": "overlay" if oldest else "new", "uncracked": share}


def _in_years(years: Any) -> str:
    return f"{plural('year', len(years))} {', '.join(f'{year:.3g}' for year in years)}"


def _of_seals(plans: Plans, condition: Condition, surfaces: Surfaces) -> Iterator[str]:
    life, sealed = plans.life, surfaces.sealed[0].min(axis=1, initial=np.inf)
    if not (seals := np.sort([year for year in plans.maintenance_years()[0] if year < life.years])).size:
        return
    if life.maintenance.extends == 1:
        yield "maintenance.extends is 1, so maintenance adds nothing to the surface's life."
        return
    if (wasted := np.delete(seals, np.searchsorted(seals, sealed[np.isfinite(sealed)]))).size:
        yield f"Only a surface's first seal counts, so sealing in {_in_years(wasted)} adds nothing to its life."
    ages = sealed - surfaces.laid[0]
    ages[0] += condition.age if condition.age is not None else 0 if condition.now is None else np.inf
    if (early := sealed[ages < YOUNG]).size:
        yield (
            f"The plan seals a surface that is under {YOUNG} years old, in {_in_years(early)}. The model stretches "
            "whatever life is left, so it always prefers an early seal, which on a real road would be worn away "
            "before it was needed. Let maintenance start later."
        )
    if np.isfinite(sealed[0]) and not condition.first_surface().median:
        yield f"The surface has failed already, so sealing it in {_in_years(sealed[:1])} mends nothing."


def thickness_warnings(plans: Plans, condition: Condition) -> Iterator[str]:
    life = plans.life
    for i, overlay in enumerate(life.overlays):
        law, thickness = condition.law_of(overlay.life), millimetres(plans, i)
        if thickness is None:
            if law.thickness_power:
                yield f"The overlay has no thickness, so its life is that of {USUAL_THICKNESS:g} mm."
            continue
        low, high = law.thickness_range_mm or (0, np.inf)
        if not 0.98 * low <= thickness.item() <= 1.02 * high:
            yield (
                f"An overlay {thickness.item():.3g} mm thick is outside the {low:.3g} to {high:.3g} mm that its law "
                "was fitted to, so its life is a guess."
            )
        least, most = mean_range(life.inputs[path := life._overlay_paths[i]["thickness"]].value)
        if plans.mean(path).item() < least + 0.01 * (most - least) and not life.model.has_structure:
            yield (
                f"The plan takes the thinnest overlay allowed, as half the thickness costs this law only "
                f"{1 - 0.5**law.thickness_power:.0%} of its life. It knows nothing of the traffic: let a structural "
                "model or your own standards set the thickness."
            )


def surface_warnings(plans: Plans) -> Iterator[str]:
    if (condition := (life := plans.life).surface) is None:
        return
    overlays = plans.overlay_years()[0]
    yield from map(inherited, condition.warnings_of_fit)
    if condition.is_off_the_scale(now := np.asarray(condition.now, dtype=float)):
        yield condition.off_the_scale(float(now))
    elif condition.wear_of(now) < -0.25:
        yield f"condition.now = {now:g} is better than the law's best rating, and gets only that one's life."
    yield from _of_seals(plans, condition, Surfaces.of(plans, condition))
    yield from dict.fromkeys(thickness_warnings(plans, condition))
    if (soon := overlays[1:][np.diff(overlays) < YOUNG]).size:
        yield (
            f"The overlay in {_in_years(soon)} covers one that is under {YOUNG} years old. The model then forgets the "
            "failed surface beneath both, and a real road would not. Raise overlay.min_gap."
        )
    if overlays.size and overlays[-1] >= life.years - 1 and life.years > 2:
        yield (
            f"The overlay in {_in_years(overlays[-1:])} serves for a year of the study at most, so the study's end "
            "and not the road has timed it. Try more years, or one overlay fewer."
        )
    if life.warranty and life.warranty.esals and life.model.has_structure and not life.is_fixed:
        yield (
            "With warranty.esals, the structure's and the surface's claims are taken as independent, though one "
            "traffic decides both. That understates them slightly."
        )
