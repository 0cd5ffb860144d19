"""Warnings about structures that an engineer would not build, or would describe otherwise."""

import itertools
from collections.abc import Iterator, Sequence

from pavopt._core.units import SYSTEMS, factor, to_core
from pavopt.models._courses import Course, depth_of
from pavopt.models.contract import Stage

THINNEST_LIFT = 24.999 / 25.4  # in
_REFLECTING = 99.999 / 25.4  # in of asphalt
_BOUND = 1999.99 * factor("MPa", "psi")  # no unbound material is as stiff
_STIFFER_THAN_SOIL = 1.25


def in_units(value: float, dimension: str, units: str) -> str:
    """From the models' units."""
    number = value / to_core(dimension, units)
    return f"{number:,.{'0f' if number >= 100 else '3g'}} {SYSTEMS[units][dimension]}"


def too_thin(name: str, inches: float, units: str) -> Iterator[str]:
    if 0 < inches < THINNEST_LIFT:
        yield (
            f"{name} is {in_units(inches, 'length', units)} thick. A course under 25 mm (1 in) cannot be laid "
            "and compacted as a structural layer: raise its least thickness."
        )


def construction_warnings(stack: Sequence[Course], means: Stage) -> Iterator[str]:
    for course in stack[: 1 if means.overlays else None]:
        if course.thickness is not None:
            yield from too_thin(course.name, course.thickness.item(), means.units)
    asphalt = list(itertools.takewhile(lambda course: course.is_asphalt, stack))
    support = stack[len(asphalt) : -1][:1]
    if support and (support[0].kind == "cemented" or support[0].modulus.item() >= _BOUND):
        cover = depth_of(asphalt).item()
        if cover < _REFLECTING and not means.idle:
            yield (
                f"only {in_units(cover, 'length', means.units)} of asphalt lies on {support[0].name}, a cemented "
                "layer. Its shrinkage cracks will reflect through, which the model does not count. Lay 100 mm "
                "(4 in) or more, or a granular interlayer."
            )


def unmarked_soil(stack: Sequence[Course], means: Stage) -> Iterator[str]:
    first = next(i for i, course in enumerate(stack) if course.kind == "soil")
    for course in () if means.overlays else stack[:first]:
        if course.kind == "unbound" and course.modulus.item() < _STIFFER_THAN_SOIL * stack[first].modulus.item():
            yield (
                f"rutting is checked on {stack[first].name} and below, but {course.name} is hardly stiffer, so it is "
                "probably soil too. If so, give it subgrade = true, or its rutting is not counted."
            )
            return
