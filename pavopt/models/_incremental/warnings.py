"""What an engineer should know about one period of an incremental road."""

from collections.abc import Iterator, Sequence

import numpy as np

from pavopt.models._construction import construction_warnings, in_units, unmarked_soil
from pavopt.models._courses import Course, as_built, depth_of
from pavopt.models._incremental.loading import Loading
from pavopt.models._incremental.stack import cracked_modulus, stack_of
from pavopt.models._incremental.thin import may_be_thin, surfacings, worst_depth
from pavopt.models._layers import Layer
from pavopt.models.contract import Stage


def _as_built(layers: Sequence[Layer], means: Stage) -> Iterator[str]:
    most, stack = cracked_modulus(means).item(), as_built(layers, means)
    for course in stack:
        if course.kind == "cracked" and course.modulus.item() > 1.001 * most:
            given, taken = (in_units(x, "stress", means.units) for x in (course.modulus.item(), most))
            yield (
                f"{course.name} is cracked, so its modulus of {given} is cut to {taken}: cracked asphalt does not "
                "act as a slab. For another limit, give pavement.cracked_modulus."
            )
    if stack[0].kind == "cracked" and not means.idle:
        yield "the surface is cracked, so the road counts as failed until it is overlaid. Allow overlay.year = 0."
    if any(course.kind == "cemented" for course in stack) and not means.wheels:
        yield (
            "the cemented layer is checked under standard axles, by IRC:37's stress and strain laws. A few heavy "
            "axles govern such a layer, and ESALs can understate them many times over: give traffic.axles."
        )


def _thin_surfacing(loading: Loading, stack: Sequence[Course]) -> Iterator[str]:
    for count, weight in surfacings(stack):
        if weight <= 0.5 or not may_be_thin(loading, depth := depth_of(stack[:count])):
            continue
        if depth < 0.9 * (worst := worst_depth(loading, stack, count).item()):
            thin = (
                f"the sound asphalt is so thin that {in_units(worst, 'length', loading.stage.units)} would crack sooner"
            )
            if stack[0].is_overlay or stack[count].is_asphalt:
                cracks = " Cracks below come through at about 25 mm (1 in) a year." * (stack[count].kind == "cracked")
                yield f"{thin}, so it gets only a share of that life, in proportion.{cracks}"
            else:
                yield (
                    f"{thin}. It is then a surfacing and no structure: build it only for light traffic, or "
                    "raise its least thickness."
                )


def _newest_overlay(layers: Sequence[Layer], stage: Stage, loading: Loading) -> Iterator[str]:
    overlay = stage.overlays[-1]
    if "on_cracked" in overlay and "pavement.cracked_modulus" not in stage.values:
        taken = in_units(cracked_modulus(stage).item(), "stress", stage.units)
        yield f"the older asphalt is cracked, so it has at most {taken}, the default pavement.cracked_modulus."
    old = [course for course in stack_of(layers, stage)[1:] if course.is_asphalt]
    if "mill" in overlay and (gone := np.mean(depth_of(old) == 0)) > 0.05:
        yield (
            "milling has removed all the older asphalt, and any greater depth is paid for but not cut."
            if gone > 0.999
            else f"milling leaves slivers of the old asphalt on {1 - gone:.1%} of the road, which keep their damage. "
            'To take it all off, write overlay.mill = "all".'
        )
    seasonal = dict(loading.seasons[0].factors)
    if len(stage.overlays) == 1 and "overlay" not in seasonal:
        for name in [layer.name for layer in layers if layer.asphalt and layer.name in seasonal][:1]:
            yield (
                f"seasons.factors softens or stiffens {name}, but not the overlays, which then seem too good in "
                "the warm season. Give seasons.factors.overlay too."
            )


def period_warnings(layers: Sequence[Layer], stage: Stage, at_means: Loading) -> Iterator[str]:
    stack = stack_of(layers, means := stage.means)
    yield from _newest_overlay(layers, stage, at_means) if stage.overlays else _as_built(layers, means)
    yield from unmarked_soil(stack, means)
    yield from construction_warnings(stack, means)
    if not means.idle:
        yield from _thin_surfacing(at_means, stack)
