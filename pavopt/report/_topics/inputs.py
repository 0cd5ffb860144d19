"""What went into the study."""

from collections.abc import Iterator

from pavopt._document import leaves
from pavopt.report._page import Part
from pavopt.report._words import Section, number, unit_of
from pavopt.solving import Result


def _keys(result: Result) -> Section:
    pavement = result.study["pavement"]
    size = "SN" if "psi_loss" in pavement and "slab_thickness" not in pavement else unit_of("thickness", result.units)
    rows = [
        [path, number(value, 7), unit_of(path, result.units).replace("unit of size", size)]
        for path, value in leaves(result.study)
        if ".covariance." not in path and path != "title" and not path.endswith(".name")
    ]
    return Section(
        "Inputs",
        ["Costs are for one unit of costs.quantity; a budget is for the whole."],
        [["Key", "Value", "Unit"], *rows],
    )


def parts(result: Result) -> Iterator[Part]:
    yield _keys(result), {}
