"""A study's quantities: their forms, units and plausible ranges. Each comes out in the study's units."""

import math
import numbers
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from pydantic_core import core_schema

from pavopt._core.errors import InputError, brief, suggest
from pavopt._core.units import COMMON, SYSTEMS, factor, is_temperature, temperature_in, to_core
from pavopt.models import Choice, ChosenMean
from pavopt.uncertainty import LTPP_CV, Distribution, triangular, uniform
from pavopt.uncertainty.quantities import CertainMean, Quantity

_WITH_UNIT = re.compile(r"([-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)")
_USUAL = ("ksi", "MPa", "psi", "kPa", "mm", "in", "m", "kN", "lbf", "kip")
_BOUNDED = {"uniform": ("low", "high"), "triangular": ("low", "mode", "high")}


class Mistake(ValueError):
    """Bad input at `keys` below the field being read. The message follows the path."""

    def __init__(self, message: str, *keys: str | int) -> None:
        super().__init__(message)
        self.keys = keys


@contextmanager
def at(key: str | int) -> Iterator[None]:
    try:
        yield
    except Mistake as mistake:
        raise Mistake(str(mistake), key, *mistake.keys) from None


def check_keys(table: Mapping[str, Any], known: Iterable[str], required: Iterable[str] = ()) -> None:
    known = list(known)
    for key in table:
        if key not in known:
            raise Mistake(f" is not a known key. {suggest(key, known)}", str(key))
    for key in required:
        if key not in table:
            raise Mistake(" is missing.", key)


def as_quantity(value: Any) -> Quantity:
    """The object for a value that a `Kind` has read."""
    if not isinstance(value, dict):
        return value
    if "min" in value:
        return Choice(**value)
    if value["dist"] in _BOUNDED:
        return (uniform if value["dist"] == "uniform" else triangular)(*(value[key] for key in _BOUNDED[value["dist"]]))
    mean, spread = value["mean"], {key: value[key] for key in ("cv", "std") if key in value}
    if isinstance(mean, dict):
        return ChosenMean(Choice(**mean), dist=value["dist"], **spread) if any(spread.values()) else CertainMean(**mean)
    return Distribution.of_family(value["dist"], mean, **spread) if any(spread.values()) else mean


class Reader:
    """In a key's annotation, this tells pydantic how to read the key, and the manual what it allows."""

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return core_schema.with_info_plain_validator_function(lambda value, info: self.validate(value, info.context))

    def validate(self, value: Any, context: Mapping[str, Any]) -> Any:
        return self.read(value, context["units"])

    def read(self, value: Any, units: str) -> Any:
        raise NotImplementedError

    def allowed(self, units: str) -> str:
        return ""


@dataclass(frozen=True)
class Kind(Reader):
    """What a key holds. `low` and `high` are the plausible range, in inches, psi and pounds.

    A `fraction` may be written "8%".
    """

    dimension: str | None = None
    low: float = 0.0
    high: float = 1e15
    fraction: bool = False
    suffixes: Mapping[str, float] | None = None  # units of its own, with their factors
    random: bool = True
    chosen: bool = True
    listed: bool = False
    names: Mapping[str, float] | None = None
    hint: str = ""
    labels: str = ""  # a pattern of the units that only label the number
    words: tuple[str, ...] = ()  # what may stand in place of a number
    may_be_absent: bool = False  # a fixed 0 is allowed too

    def _parse(self, value: Any, units: str) -> float:
        if isinstance(value, str) and self.names and value[:1].isalpha():
            if value not in self.names:
                raise Mistake(f" = {brief(value)} is not a known default. {suggest(value, self.names)}")
            return self.names[value]
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            return float(value) if abs(value) < 1e300 else math.nan  # type: ignore[operator]
        unit = SYSTEMS[units].get(self.dimension or "")
        if not (found := isinstance(value, str) and _WITH_UNIT.fullmatch(value.strip()[:100].replace("−", "-"))):
            example = f'4.5 or "4.5 {unit}"' if unit else '0.08 or "8%"' if self.fraction else "4.5"
            raise Mistake(f" = {brief(value)} must be a number, such as {example}.")
        number, given = float(found[1].replace("_", "")), found[2]
        if not given or (given == "%" and self.fraction):
            return float(f"{number / 100:.15g}") if given else number
        if self.suffixes and given in self.suffixes:
            return float(f"{number * self.suffixes[given]:.15g}")
        if self.fraction and re.fullmatch(r"% ?(/ ?y(ea)?r|per year|p\.?a\.?)", given):
            return float(f"{number / 100:.15g}")
        if self.labels and re.fullmatch(self.labels, given, re.IGNORECASE):
            per = given.partition("/")[2].strip()  # a price for each inch is not one for each millimetre
            return number / factor(per, SYSTEMS[units]["length"]) if per in ("in", "inch", "mm", "cm") else number
        if given[0] in ",.0123456789":
            raise Mistake(f" = {brief(value)} must be written with a decimal point, and no commas or spaces.")
        if re.match(r"(?i)([-–—~/±]|to|or) ?[\d.]", given):
            raise Mistake(f" = {brief(value)} is a range. Give one number.")
        if not unit:
            raise Mistake(f" = {brief(value)} must be a plain number, with no unit.")
        try:
            return float(f"{number * factor(given, unit):.15g}")
        except InputError as error:
            raise Mistake(f" = {brief(value)} must be a {self.dimension}, such as {unit}. {error}") from None

    def _likely_fix(self, number: float, scale: float, written: Any) -> str:
        if self is RELIABILITY and number in (1, 100):
            return 'No design is certain: ask for less than 100%, such as "99.9%".'
        if isinstance(written, str) and written.rstrip().endswith("%"):
            return self.hint
        if self.fraction and self.low <= number / 100 <= self.high:
            return f'For {number:g}%, write {number / 100:g} or "{number:g}%".'
        units, core = COMMON.get(self.dimension or "", {}), SYSTEMS["us"].get(self.dimension or "", "")
        fits = [f'"{number:g} {unit}"' for unit in _USUAL if unit in units and self._holds(number * factor(unit, core))]
        hint = self.hint if number * scale > self.high or self.suffixes else ""
        return f"{hint} If it is in another unit, say which: {' or '.join(fits)}.".lstrip() if fits else hint

    def _holds(self, core: float) -> bool:
        rounding = 1e-12 * abs(core)
        return self.low - rounding <= core <= self.high + rounding

    def number(self, value: Any, units: str) -> float:
        number = self._parse(value, units)
        if not math.isfinite(number):
            raise Mistake(f" = {brief(value)} must be a finite number.")
        scale, unit = to_core(self.dimension, units), SYSTEMS[units].get(self.dimension or "", "")
        if math.isfinite(number * scale) and self._holds(number * scale):
            return number
        low, high = self._ends(units)
        span = f"at least {low}" if self.high == Kind.high and number < 0 else f"from {low} to {high}"
        raise Mistake(
            f" = {brief(value)} must be {f'{span} {unit}'.strip()}. {self._likely_fix(number, scale, value)}".rstrip()
        )

    def _numbers(self, table: Mapping[str, Any], keys: Iterable[str], units: str) -> dict[str, Any]:
        read = {}
        for key in keys:
            if key in table:
                with at(key):
                    kind = (
                        Kind(self.dimension, fraction=self.fraction, suffixes=self.suffixes, labels=self.labels)
                        if key in ("step", "std")
                        else self
                    )
                    read[key] = (VARIATION if key == "cv" else kind).number(table[key], units)
        return read

    def _range(self, table: Mapping[str, Any], units: str) -> dict[str, Any]:
        if not self.chosen:
            raise Mistake(" cannot be chosen by the optimiser. Give one value, or vary it in a sweep.")
        check_keys(table, ("min", "max", "step"), ("min", "max"))
        return self._numbers(table, ("min", "max", "step"), units)

    def _random(self, table: Mapping[str, Any], units: str) -> dict[str, Any]:
        if not self.random:
            raise Mistake(f" cannot be random. Give a number{', or a range { min, max }' * self.chosen}.")
        dist = table.get("dist", "lognormal")
        if dist not in (known := [*Distribution.FAMILIES, *_BOUNDED]):
            raise Mistake(f" = {brief(dist)} is not known. {suggest(dist, known)}", "dist")
        if dist in _BOUNDED:
            check_keys(table, ("dist", *_BOUNDED[dist]), _BOUNDED[dist])
            return {"dist": dist} | self._numbers(table, _BOUNDED[dist], units)
        if table.keys() & {"low", "high"}:
            raise Mistake(' has low or high, so it needs dist = "uniform" or "triangular".')
        check_keys(table, ("mean", "cv", "std", "dist"), ("mean",))
        if ("cv" in table) == ("std" in table):
            raise Mistake(" needs one of cv and std beside its mean. For a fixed value, write the number alone.")
        with at("mean"):
            mean = (
                self._range(table["mean"], units)
                if isinstance(table["mean"], Mapping)
                else self.number(table["mean"], units)
            )
        return {"mean": mean, **self._numbers(table, ("cv", "std"), units), "dist": dist}

    def allowed(self, units: str) -> str:
        low, high = self._ends(units)
        span = "" if self.low <= -Kind.high else f"from {low}" if self.high == Kind.high else f"{low} to {high}"
        forms = [
            word for word, may in (("random", self.random), ("chosen", self.chosen), ("a list", self.listed)) if may
        ]
        span = ", or ".join([span, *self.words, *["0"] * self.may_be_absent])
        return "; ".join(filter(None, [span, f"may be {' or '.join(forms)}" * bool(forms)]))

    def _ends(self, units: str) -> tuple[str, str]:
        low, high = (f"{float(f'{end / to_core(self.dimension, units):.3g}'):,.12g}" for end in (self.low, self.high))
        return low, "below 1" if self is RELIABILITY else high

    def read(self, value: Any, units: str, *, inner: bool = False) -> Any:
        if isinstance(value, list | tuple) and self.listed and not inner:
            items = []
            for i, item in enumerate(value):
                with at(i):
                    items.append(self.read(item, units, inner=True))
            return items
        if self.words and isinstance(value, str) and value[:1].isalpha():
            if (word := value.strip().lower()) not in self.words:
                raise Mistake(f' = {brief(value)} must be a number, or "{self.words[0]}".')
            return word
        mean = value.get("mean") if isinstance(value, Mapping) and "std" not in value else value
        if self.may_be_absent and isinstance(mean, str | numbers.Real):
            with suppress(Mistake):  # it is named below, with its key
                if not self._parse(mean, units):
                    return 0.0
        if not isinstance(value, Mapping):
            return self.number(value, units)
        is_range = value.keys() & {"min", "max", "step"} and "mean" not in value
        table = self._range(value, units) if is_range else self._random(value, units)
        try:
            as_quantity(table)
        except InputError as error:
            raise Mistake(f": {error}") from None
        return table


VARIATION = Kind(high=1, fraction=True, names=LTPP_CV)


RELIABILITY = Kind(low=1e-6, high=1 - 1e-9, fraction=True, random=False, chosen=False)


@dataclass(frozen=True)
class Temperature(Reader):
    """A fixed temperature, from `low` to `high` in °C."""

    low: float = -60
    high: float = 80

    def read(self, value: Any, units: str) -> float:
        unit = SYSTEMS[units]["temperature"]
        if (
            isinstance(value, str)
            and (found := _WITH_UNIT.fullmatch(value.strip().replace("−", "-")))
            and is_temperature(found[2])
        ):
            value = round(temperature_in(float(found[1]), found[2], unit), 10)
        degrees = Kind(low=-1e15, random=False, chosen=False).read(value, units)
        if not self.low <= temperature_in(degrees, unit, "°C") <= self.high:
            raise Mistake(
                f' = {brief(value)} must be {self.allowed(units)} {unit}. For another scale, say which: "68 °F".'
            )
        return degrees

    def allowed(self, units: str) -> str:
        return " to ".join(
            f"{temperature_in(end, '°C', SYSTEMS[units]['temperature']):g}" for end in (self.low, self.high)
        )
