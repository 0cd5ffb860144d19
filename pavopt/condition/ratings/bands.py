"""Good, Fair and Poor."""

from typing import NamedTuple

from pavopt.condition.ratings.units import conversion

_HAIR = 1e-9


class Band(NamedTuple):
    """As the values that a worsening rating reaches: it is no longer Good at the first, and is Poor at the second."""

    fair: float
    poor: float

    @classmethod
    def typed(cls, good: float, poor: float, trend: int) -> "Band":
        """At either value, a rating is in that band."""
        return cls(good + trend * _HAIR * (1 + abs(good)), poor)


class Federal(NamedTuple):
    """23 CFR 490.313. Both boundaries are Fair, and a measurement is first rounded to `step`."""

    good: float
    poor: float
    unit: str
    step: float = 0.0

    def band(self, unit: str) -> Band:
        scale = conversion(self.unit, unit) if self.unit != "%" else 1
        return Band(scale * (self.good - self.step / 2), scale * (self.poor + (self.step / 2 or _HAIR * self.poor)))


_IRI = Federal(95, 170, "in/mi")
FEDERAL = {
    "fhwa-asphalt": {"iri": _IRI, "rutting": Federal(0.2, 0.4, "in", 0.01), "cracking": Federal(5, 20, "%", 1)},
    "fhwa-jointed": {"iri": _IRI, "faulting": Federal(0.1, 0.15, "in", 0.01), "cracking": Federal(5, 15, "%", 1)},
    "fhwa-continuous": {"iri": _IRI, "cracking": Federal(5, 10, "%", 1)},
}
