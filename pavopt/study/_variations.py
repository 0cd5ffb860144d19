"""A study's numbers, each with the way to change it, for the cost's sensitivities."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from pavopt._core.document import leaves, with_values
from pavopt.lifecycle import LifeCycle
from pavopt.study._build import build_life
from pavopt.study._fields import Settings

_NOT_PARAMETERS = re.compile(
    r"(.*\.(min|max|step)|overlay\.(year|min_gap).*|maintenance\.(years|every).*|warranty\.bond"
    r"|condition\.(limit|remaining\.condition.*|.*thickness_range.*|law\..*|ratings\..*\.(good|poor|curve\..*))"
    r"|treatments\..*\.(trigger\..*|min_age|carbon|before\.\d+)|.*unit_carbon"
    r"|activities\..*\.(every|carbon|year(\.\d+)?)|(.*cost|costs\.failure.*)(\.\d+)?\.(cv|std)"
    r"|seasons\.(?!factors).*|.*_temperature|traffic\.axles\..*"
    r"|pavement\.(terms|surface|fragility|strain_surfaces|guide)\..*)"
)


def variations(
    settings: Settings, life: LifeCycle, goal: Settings
) -> Iterator[tuple[str, float, Callable[[float], dict[str, Any]]]]:
    def changes(path: str, moved: float) -> dict[str, Any]:
        if path.startswith("goal."):
            return {path.removeprefix("goal."): moved}
        return {"life": build_life(with_values(dict(settings), {path: moved}), len(life.overlays))}

    for path, value in leaves(dict(settings)):
        if isinstance(value, float) and not _NOT_PARAMETERS.fullmatch(path):
            yield path, value, partial(changes, path)
