"""A formula's numbers, with the units of the columns that they came from.

People often convert by hand, as in `Depth (in)` * 25.4. So an amount remembers the constants that it was multiplied
by, and a conversion that they have made already is not made again.
"""

import itertools
import math
import re
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.units import is_temperature, temperature_in, unit_object

_NEAR = 0.02  # people write 25 for 25.4
_PLAINER = {"pct": "%", "a": "year", "th": "mil"}  # than Pint's symbols


def _by_hand(needed: float, constants: tuple[float, ...]) -> bool:
    chosen = (some for count in (1, 2, 3) for some in itertools.combinations(constants[:20], count))
    return abs(needed - 1) > 2 * _NEAR and any(abs(math.prod(some) / needed - 1) < _NEAR for some in chosen)


def name_of(unit: Any) -> str:
    return re.sub(r"\w+", lambda word: _PLAINER.get(word[0], word[0]), f"{unit:~P}".replace("Δ", ""))


class Amount(NamedTuple):
    """The methods that may convert take `notes`, and say there what they did."""

    numbers: Array
    unit: Any = None  # Pint's
    constants: tuple[float, ...] = ()
    is_constant: bool = False  # no column is in it
    is_product: bool = False  # of two columns or more
    multiple: float = 1.0  # that the numbers are in, as 1,000 under "Cost ($000)"

    def in_full(self, notes: list[str]) -> "Amount":
        """No longer in thousands or millions."""
        if math.isclose(self.multiple, 1):
            return self
        if any(math.log(constant) / math.log(self.multiple) > 0.999 for constant in self.constants):
            notes.append(f"its own constants hold a header's multiple of {self.multiple:,.7g}, so that is not applied")
            return self._replace(multiple=1.0)
        notes.append(f"a header's multiple of {self.multiple:,.7g} is applied")
        return self._replace(numbers=_tidy(self.numbers * self.multiple), multiple=1.0)

    def converts_to(self, unit: Any) -> bool:
        return bool(self.unit.dimensionality == unit.dimensionality)

    def to(self, unit: Any, notes: list[str], their_constants: tuple[float, ...] = ()) -> "Amount":
        """`their_constants` are those of the amount that it is to meet."""
        needed, source, target = float((1 * self.unit).m_as(unit)), name_of(self.unit), name_of(unit)
        if math.isclose(needed, 1):
            return self._replace(unit=unit)
        if _by_hand(needed, (*self.constants, *(1 / one for one in their_constants))):
            notes.append(f"its own constants convert {source} to {target or 'a fraction'}, so that is not done again")
            return self._replace(unit=unit, constants=their_constants)
        notes.append(f"{source} is converted to {target or 'a fraction'}")
        numbers = temperature_in(self.numbers, source, target) if is_temperature(source) else self.numbers * needed
        return self._replace(numbers=_tidy(numbers), unit=unit)

    def beside(self, other: "Amount", notes: list[str]) -> tuple["Amount", Array]:
        """For a sum or a comparison: this with the unit that they share, and the other's numbers in it."""
        if self.multiple != other.multiple:
            if not (self.is_constant or other.is_constant):
                return self.in_full(notes).beside(other.in_full(notes), notes)
            column = other if self.is_constant else self  # a constant is in the column's own terms
            shared = {"multiple": column.multiple, "constants": column.constants}
            return self._replace(**shared).beside(other._replace(**shared), notes)  # type: ignore[arg-type]
        first = self._replace(is_constant=self.is_constant and other.is_constant)
        if self.unit is None or other.unit is None:
            plain, measured = (self, other) if self.unit is None else (other, self)
            if measured.unit is not None and not plain.is_constant:
                notes.append(f"a column that names no unit is taken to be in {name_of(measured.unit)}")
            return measured._replace(numbers=self.numbers, is_constant=first.is_constant), other.numbers
        if other.converts_to(self.unit):
            return first, other.to(self.unit, notes, self.constants).numbers
        names = f"{name_of(self.unit)} and {name_of(other.unit)}"
        if not (self.constants or other.constants):
            raise InputError(f"adds or compares {names}, which measure different things")
        notes.append(f"its own constants are taken to put {names} on one scale")
        return Amount(self.numbers), other.numbers

    def times(self, other: "Amount") -> "Amount":
        units = [one.unit for one in (self, other) if one.unit is not None]
        constants = [_constants(one) for one in (self, other)]
        is_constant = self.is_constant and other.is_constant
        is_product = self.is_product or other.is_product or not (self.is_constant or other.is_constant)
        unit = units[0] * units[1] if len(units) == 2 else next(iter(units), None)
        numbers, multiple = self.numbers * other.numbers, self.multiple * other.multiple
        return Amount(numbers, _or_none(unit), sum(constants, ()), is_constant, is_product, multiple)

    def over(self, other: "Amount", notes: list[str]) -> "Amount":
        """NaN where the divisor is 0. A ratio of two lengths has no unit, whichever they were in."""
        if self.unit is not None and other.unit is not None and other.converts_to(self.unit):
            other = other.to(self.unit, notes, self.constants)
        divisor = np.where(other.numbers == 0, np.nan, other.numbers)
        inverse = other._replace(numbers=divisor).power(Amount(np.full(divisor.shape[-1], -1.0), is_constant=True))
        return self.times(inverse)._replace(numbers=self.numbers / divisor)

    def power(self, other: "Amount") -> "Amount":
        numbers = np.where(np.isnan(self.numbers + other.numbers), np.nan, self.numbers**other.numbers)
        if not other.is_constant or not 0 < abs(exponent := other.numbers[0]) < 10:
            return Amount(numbers, is_constant=self.is_constant and other.is_constant)
        unit = None if self.unit is None else self.unit ** float(exponent)
        constants = tuple(x**exponent for x in self.constants)
        return self._replace(numbers=numbers, unit=unit, constants=constants, multiple=self.multiple**exponent)

    def without_percent(self, notes: list[str]) -> "Amount":
        """With each percentage in it as a fraction."""
        power = 0 if self.unit is None else self.unit.dimensionality.get("[pct]", 0)
        if not power:
            return self
        unit = _or_none(self.unit / unit_object("%") ** power)
        if _by_hand(0.01**power, self.constants):
            return self._replace(unit=unit)
        notes.append("a column in % counts as a fraction")
        return self._replace(numbers=self.numbers / 100**power, unit=unit)


def _constants(amount: Amount) -> tuple[float, ...]:
    if not amount.is_constant:
        return amount.constants
    value = abs(float(amount.numbers[0]))
    return (value,) if 0 < value < math.inf else ()


def _or_none(unit: Any) -> Any:
    return unit if unit is not None and name_of(unit) else None


def _tidy(numbers: Array) -> Array:
    """Without the binary dust that would make 650 m differ from 0.65 km."""
    scale = 10.0 ** (12 - np.floor(np.log10(np.where(abs(numbers) > 1e-100, abs(numbers), 1))))
    return np.round(numbers * scale) / scale
