"""Sweco's PRIMAX. Block $1 has the equipment, $2 a station, and $3 its drops."""

import re
from typing import Any

from pavopt._core.numbers import key_of
from pavopt.deflections.survey import Drop, Lines, Setup, Survey, hour_in, pressure_of, survey_of


def is_sweco(head: str) -> bool:
    return "(c) ROAD SYSTEM" in head


def _drop(lines: Lines, fields: list[str], heading: list[str], radius: float, **place: Any) -> Drop:
    def column(*names: str) -> int:
        return next((i for i, name in enumerate(heading) if key_of(name) in names), len(fields))

    if len(fields) < len(heading):
        raise lines.cut_short(f"the drop has {len(fields)} values under {len(heading)} headings")
    kilopascals, kilonewtons = (
        lines.value(fields, column(unit), f"the load in {unit}", optional=True) for unit in ("kpa", "kn")
    )
    from_force = pressure_of(kilonewtons, radius)
    if kilopascals > 0 and kilonewtons > 0 and abs(kilopascals / 1000 / from_force - 1) > 0.1:
        raise lines.fault(
            f"{kilopascals:g} kPa and {kilonewtons:g} kN do not agree on a plate of radius {radius:g} mm. Give "
            "--plate-radius"
        )
    basin = [
        lines.value(fields, i, "a deflection", optional=True) / 1000
        for i, name in enumerate(heading)
        if re.fullmatch(r"D\(\d+\)", name)
    ]
    temperatures: dict[str, Any] = {
        key: lines.temperature(fields, column(name))
        for key, name in (("air", "air"), ("surface", "sur"), ("asphalt", "man"))
    }
    return Drop(basin, lines.number, kilopascals / 1000 if kilopascals > 0 else from_force, **temperatures, **place)


def read_sweco(lines: Lines, setup: Setup) -> Survey:
    radius, offsets, heading = setup.radius or 0.0, list[float](), list[str]()
    drops, notes, promised = list[Drop](), list[str](), 0
    place: dict[str, Any] = {}
    for line in lines:
        fields = [field.strip() for field in line.rstrip().split("\t")]
        label = fields[0].lower()
        if "(c) road system" in label and "metric" not in line.lower() and "," in line:
            raise lines.fault("the file is not metric. Export it in metric units, or as a table")
        if label.startswith("load plate radius"):
            radius = radius or lines.value(fields, 1, "the plate's radius")
        elif label.startswith("radial offset"):
            given = [10 * lines.value(fields, i, "an offset") for i in range(1, len(fields))]
            if offsets and given != offsets:
                raise lines.fault("the sensors differ from those earlier in the file. Split it here")
            offsets = given
        elif label.startswith("chainage"):
            place, heading, promised = (
                {"station": lines.value(fields, 1, "the chainage") * (1000 if "[km]" in label else 1)},
                [],
                -1,
            )
        elif label.rstrip(".") == "lane" and place:
            place["lane"] = " ".join(fields[1:2])
        elif label.startswith("sequence"):
            place["hour"] = hour_in(line.rpartition("Time")[2].lstrip(": "))
            promised = int(found[1]) if (found := re.search(r"drops:\s*(\d{1,4})", line)) else -1
        elif label == "drop":
            heading, sensors = fields, sum(bool(re.fullmatch(r"D\(\d+\)", name)) for name in fields)
            if not radius > 0 or sensors != len(offsets):
                raise lines.fault(
                    f"there are {sensors} deflections, but block $1 gives {len(offsets)} offsets and a plate of "
                    f"radius {radius:g} mm. Correct that block"
                )
        elif heading and label.isdecimal():
            drops.append(_drop(lines, fields, heading, radius, **place))
            promised = max(promised - 1, 0)
        elif promised > 0 and len(fields) >= len(heading) > 0:
            raise lines.cut_short("the drop has no number")
    if drops and promised and (promised < 0 or drops[-1].station != place.get("station")):
        raise lines.cut_short("the last station has no drops")
    if drops and promised:
        notes.append(f"The last station has {promised} fewer drops than it states, so the file may be cut short.")
    return survey_of(lines.name, radius, offsets, drops, notes)
