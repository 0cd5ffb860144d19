"""From moduli as measured to those for design: asphalt at one temperature, and AASHTO's own figures."""

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.units import factor
from pavopt.deflections.survey import Survey

_STUCK = 40  # stations in a row


def bells3(surface: Array, air: Array | float, depth: Array, hour: Array) -> Array:
    """The asphalt's temperature at `depth`, from its surface's and yesterday's mean air (Lukanen et al., 2000)."""

    def wave(peak: float, morning: float) -> Array:
        sine = np.sin(2 * np.pi * (np.where(hour < morning, hour + 24, hour) - peak) / 18)
        return np.where((hour >= morning) & (hour < morning + 6), -1, sine)

    with_depth = (np.log10(depth) - 1.25) * (-0.448 * surface + 0.621 * air + 1.83 * wave(15.5, 5))
    return 0.95 + 0.892 * surface + with_depth + 0.042 * surface * wave(13.5, 3)


def _filled(values: Array) -> Array:
    """Gaps take the value between their neighbours in time."""
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known]) if known.size else values


def _stuck(survey: Survey, readings: Array) -> str:
    """A warning, if one reading lasts longer than a real road's temperature would."""
    run = max(np.split(np.arange(len(survey)), np.flatnonzero(np.diff(readings) != 0) + 1), key=len)
    stations, hours = len(np.unique(survey.station[run], equal_nan=False)), np.ptp(_filled(survey.hour[run]))
    if stations < (10 if hours >= 2 or len(run) == len(survey) else _STUCK):
        return ""
    return (
        f"The temperature is {readings[run[0]]:.3g} °C at all {stations:,} stations from line {survey.line[run[0]]} to "
        f"{survey.line[run[-1]]}. If the thermometer was stuck, each 5 °C of error moves "
        "the asphalt's modulus by a quarter."
    )


def asphalt_temperatures(survey: Survey, depth: Array, yesterday: float | None) -> Array | None:
    """At mid-depth: as measured, or else by BELLS3. The survey's notes say what was assumed."""
    for values in (survey.asphalt, survey.surface, survey.air):
        if (wrong := np.flatnonzero((values < -40) | (values > 70))).size:
            raise InputError(
                f"{survey.name}, line {survey.line[wrong[0]]}: a temperature of {values[wrong[0]]:.3g} °C is "
                "not plausible. Name its unit."
            )
    temperatures, needed = survey.asphalt, np.isnan(survey.asphalt) & np.isfinite(survey.surface)
    if needed.any():
        if yesterday is None:
            known = survey.air if np.isfinite(survey.air).any() else survey.surface
            yesterday = float(np.nanmean(known))
            survey.notes.append(
                "Only the surface's temperature was measured. BELLS3 needs the day before's mean air temperature, "
                f"and was given the survey's own {'air' if known is survey.air else 'surface'} temperature: "
                "give --air-temperature."
            )
        if np.isnan(survey.hour).all():
            survey.notes.append("The drops have no time of day, so BELLS3 takes them at noon.")
        temperatures = np.where(
            needed, bells3(survey.surface, yesterday, depth, np.nan_to_num(_filled(survey.hour), nan=12)), temperatures
        )
    if np.isnan(temperatures).all():
        survey.notes.append(
            "The survey has no temperatures, so the asphalt's modulus is taken as measured, whatever the day was like."
        )
        return None
    if stuck := _stuck(survey, survey.surface if needed.mean() > 0.5 else survey.asphalt):
        survey.notes.append(stuck)
    if (temperatures < 1).any():
        survey.notes.append("Some asphalt was at or below freezing. Frozen layers under it would seem far too stiff.")
    return _filled(temperatures)


def aashto(basins: Array, offsets: Array, radius: float, depth: Array) -> tuple[Array, Array]:
    """M_R as measured and the effective structural number (AASHTO, 1993, part III, section 5.4.5).

    `basins` (drops, sensors) are under a unit pressure, with the first under the load. M_R is from the
    nearest sensor that is far enough out, or else the farthest.
    """
    outer = np.argsort(offsets)[np.sort(offsets) > radius]
    subgrade, pavement, ratio = np.full(len(basins), np.nan), np.full(len(basins), np.nan), depth / radius
    for j in outer[::-1]:
        modulus = 0.24 * np.pi * radius**2 / (basins[:, j] * offsets[j])
        low, high = np.zeros(len(basins)), np.full(len(basins), 12.0)
        for _ in range(30):  # bisection on ln E_p
            own = np.exp(middle := (low + high) / 2)
            centre = (
                1.5
                * radius
                * (
                    1 / (modulus * np.sqrt(1 + ratio**2 * (own / modulus) ** (2 / 3)))
                    + (1 - 1 / np.sqrt(1 + ratio**2)) / own
                )
            )
            low, high = np.where(centre > basins[:, 0], (middle, high), (low, middle))
        far_enough = offsets[j] >= 0.7 * np.sqrt(radius**2 + depth**2 * (own / modulus) ** (2 / 3))
        taken = np.isfinite(modulus) & (far_enough | np.isnan(subgrade))
        subgrade[taken], pavement[taken] = modulus[taken], own[taken]
    return subgrade, 0.0045 * depth / 25.4 * np.cbrt(pavement * factor("MPa", "psi"))
