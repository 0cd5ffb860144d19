"""What an engineer would say of a plan's surfaces, where it games their law."""

from collections.abc import Iterator

import numpy as np

from pavopt.condition.advice import in_years
from pavopt.condition.latest import YOUNG
from pavopt.condition.law import Law
from pavopt.lifecycle._decisions import Plans
from pavopt.uncertainty.quantities import mean_range


def _of_overlays(plans: Plans, law: Law) -> Iterator[str]:
    life = plans.life
    overlays = [treatment for _, treatment in plans.schedule().works(0) if treatment.is_overlay]
    for overlay, paths in zip(overlays, life._overlay_paths, strict=True):
        yield from law.advice.of_treatment(overlay)
        if "thickness" not in paths or len(life.modes) > len(law.modes):  # a structure has its say too
            continue
        least, most = mean_range(life.inputs[paths["thickness"]].value)
        if plans.mean(paths["thickness"]).item() < least + 0.01 * (most - least):
            yield (
                f"The plan takes the thinnest overlay allowed, as half the thickness costs this law only "
                f"{law.advice.loss_at_half_thickness(overlay):.0%} of its life. It knows nothing of the traffic: let a "
                "structural model or your own standards set the thickness."
            )


def surface_warnings(plans: Plans, law: Law) -> Iterator[str]:
    life = plans.life
    overlays = plans.overlay_years()[0]
    yield from law.advice.of_fit()
    yield from law.advice.of_plan(plans.schedule(), life.years)
    yield from dict.fromkeys(_of_overlays(plans, law))
    if life.is_maintained:
        seals = life.maintenance._seals
        yield from dict.fromkeys(note for seal in seals for note in law.advice.of_treatment(seal._treatment))
    if (soon := overlays[1:][np.diff(overlays) < YOUNG]).size:
        yield (
            f"The overlay in {in_years(soon)} covers one that is under {YOUNG} years old. The model then forgets the "
            "failed surface beneath both, and a real road would not. Raise overlay.min_gap."
        )
    if overlays.size and overlays[-1] >= life.years - 1 and life.years > 2:
        yield (
            f"The overlay in {in_years(overlays[-1:])} serves for a year of the study at most, so the study's end "
            "and not the road has timed it. Try more years, or one overlay fewer."
        )
