"""JILS's text file, in kips, mils and feet. It has neither the offsets nor the plate's radius."""

import re

from pavopt._core.errors import InputError
from pavopt._core.units import factor
from pavopt.deflections.survey import Drop, Lines, Setup, Survey, hour_in, pressure_of, survey_of

_DROP = re.compile(r"\s*\d+\s+\S+\s+-?[\d.]+(\s|$)")


def is_jils(head: str) -> bool:
    return head.lstrip().partition("\n")[0].strip() in ("M3", "M5")


def read_jils(lines: Lines, setup: Setup) -> Survey:
    if setup.offsets is None or setup.radius is None:
        raise InputError(
            f"{lines.name} is a JILS file, which does not say where the sensors are. "
            'Give --offsets, in the order of its columns, and --plate-radius, such as "5.9 in".'
        )
    drops, timed = list[Drop](), 0
    for line in lines:
        if _DROP.match(line):
            fields = line.split()
            if (count := len(fields) - 6) != len(setup.offsets):
                if drops:
                    raise lines.cut_short(
                        f"the drop has {max(count, 0)} deflections, and earlier ones have {len(setup.offsets)}"
                    )
                raise lines.fault(f"the drop has {max(count, 0)} deflections, but --offsets gives {len(setup.offsets)}")
            lines.check_last_number(fields)
            basin = [0.0254 * lines.value(fields, i, "a deflection") for i in range(5, len(fields) - 1)]
            pressure = pressure_of(lines.value(fields, 4, "the load") * factor("kip", "kN"), setup.radius)
            station, surface = (
                0.3048 * lines.value(fields, 2, "the distance"),
                lines.temperature(fields, len(fields) - 1, "°F"),
            )
            drops.append(Drop(basin, lines.number, pressure, station, surface=surface))
        elif line.startswith("Drop Sequence"):
            air = lines.temperature([line.partition("(F):")[2]], 0, "°F")
            drops[timed:], timed = [drop._replace(air=air, hour=hour_in(line)) for drop in drops[timed:]], len(drops)
    return survey_of(lines.name, setup.radius, setup.offsets, drops, [])
