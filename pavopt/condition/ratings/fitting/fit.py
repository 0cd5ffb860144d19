"""One rating's law, from its readings."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.statistics import generator
from pavopt.condition.ratings.curve import Curve
from pavopt.condition.ratings.fitting.quantiles import (
    SIDES_ALIKE,
    STEEPEST_AGEING,
    Prior,
    Regression,
    Values,
    scatter_prior,
)
from pavopt.condition.ratings.fitting.readings import FARTHEST, NEAREST, Pairs, Readings, resolution_of, step_of
from pavopt.condition.ratings.fitting.record import pace_at, record_of
from pavopt.condition.ratings.fitting.shared import survey_effects
from pavopt.condition.ratings.fitting.treatments import is_new_only_when_old, with_treatments
from pavopt.condition.ratings.kinds import FittedKind
from pavopt.condition.ratings.wear import LN10, NEAR_BEST, Effect, Fresh, Noise, RecordWeights, Wear

FEWEST_PAIRS = 30  # surfaces with two readings
MOST_PAIRS = 30_000  # more would move no figure by as much as the errors that they share
_KNOTS = (0.1, 0.27, 0.47, 0.67, 0.83, 0.94, 0.99)  # as quantiles of the readings
_WATCHED_FROM = 6  # years of age; of surfaces that are first seen later, the worst are gone
_MOSTLY_KNOWN = 0.6  # an age that few roads have does more harm than good


class Scale(NamedTuple):
    """A rating's ends, which are infinite where it has none."""

    best: float
    worst: float

    @property
    def trend(self) -> int:
        return 1 if self.worst > self.best else -1


class _Axis(NamedTuple):
    """Between a rating and its wear."""

    best: float
    size: float  # of the sign of the trend

    def wear(self, rating: Array | float) -> Array:
        return (np.asarray(rating) - self.best) / self.size

    def rating(self, wear: Array) -> Array:
        return self.best + self.size * wear


def _axis(values: Array, scale: Scale) -> _Axis:
    best, worst = np.quantile(scale.trend * values, [0.005, 0.98])
    return _Axis(scale.trend * best, scale.trend * (worst - best or np.ptp(values)))


def _knots(wear: Array, bounds: tuple[float, float], step: float, reach: float) -> tuple[Array, bool]:
    """From `reach` before the best reading. Where many sit at the scale's best, as with cracking, the second result is
    true, and the wait there has a short segment of its own.
    """
    first, last = max(bounds[0], min(wear.min(), 0) - reach), min(bounds[1], 2.5 * max(wear.max(), 1))
    has_wait = bool((wear <= first + 1e-9).mean() > 0.1)
    knots, least = [first, *([first + max(step / 2, 0.002)] if has_wait else [])], max(1.5 * step, 0.03)
    for knot in np.quantile(wear[wear > knots[-1]], _KNOTS):
        if knots[-1] + least <= knot <= last - least:
            knots.append(knot)
    return np.array([*knots, last]), has_wait


def _effect(name: str, number: Array) -> Effect | None:
    """With no power yet. What spans a wide range of positive values, as traffic does, acts through its logarithm."""
    known = number[~np.isnan(number)]
    if len(known) < (_MOSTLY_KNOWN * len(number) if name == "age" else FEWEST_PAIRS):
        return None
    low, middle, high = np.quantile(known, [0.01, 0.5, 0.99]).tolist()
    if low == high:
        return None
    offset = 1.0 if name == "age" else 0.0 if low > 0 else 0.1 * (middle or high) if low == 0 else None
    effect = Effect(0, 0, low, high, offset)
    return dataclasses.replace(effect, centre=float(effect.term(known).mean()))


def _curve_prior(knots: Array, has_wait: bool) -> Prior:
    """Neighbouring segments have much the same slope, so the curve goes on straight where readings are few."""
    changes = np.diff(np.eye(len(knots) - 1), axis=0)
    std = np.full(len(changes), 0.35)
    std[: int(has_wait)] = 3
    return Prior(changes @ np.log(np.diff(knots)), std, changes)


class _PaceTerms(NamedTuple):
    """Each effect's term, divided by its size; and then a column for each kind."""

    matrix: Array
    sizes: dict[str, float]
    kinds: list[str]

    @classmethod
    def of(
        cls, effects: Mapping[str, Effect], numbers: Mapping[str, Array], kind: Array, names: Sequence[str]
    ) -> "_PaceTerms":
        terms = {name: effect.term(numbers[name]) for name, effect in effects.items()}
        sizes, kinds = {name: float(term.std()) or 1.0 for name, term in terms.items()}, np.unique(kind[kind >= 0])
        matrix = np.column_stack([*(terms[name] / sizes[name] for name in terms), kind[:, None] == kinds])
        return cls(matrix.astype(float), sizes, [names[number] for number in kinds])

    def prior(self, between_kinds: float) -> Prior:
        least = [STEEPEST_AGEING * size if name == "age" else -np.inf for name, size in self.sizes.items()]
        std = [0.5] * len(self.sizes) + [between_kinds] * len(self.kinds)
        return Prior(0, np.array(std), least=np.array(least + [-np.inf] * len(self.kinds)))

    def read(self, values: Array) -> tuple[dict[str, float], dict[str, float]]:
        """Each effect's power, and each kind's multiple of the pace."""
        powers = {name: value / size for (name, size), value in zip(self.sizes.items(), values.tolist(), strict=False)}
        return powers, dict(zip(self.kinds, np.exp(values[len(powers) :]).tolist(), strict=True))


class _Fit:
    """A pair starts from a reading that is `steadied`, and ends at one as it was read, with its survey's shift."""

    def __init__(self, readings: Readings, steadied: Readings, pairs: Pairs, scale: Scale) -> None:
        self.readings, self.pairs = steadied, pairs
        self.axis = axis = _axis(readings.value, scale)
        self.bounds = tuple(float(end) if np.isfinite(end) else None for end in sorted(scale))
        self.mid_age = readings.age_at(pairs.early) + pairs.years / 2
        self.evidence = len(np.unique(readings.surface[pairs.early]))
        early, late = axis.wear(steadied.value[pairs.early]), axis.wear(readings.value[pairs.late])
        step = max(resolution_of(readings.value) / abs(axis.size), 0.005)
        bounds = float(axis.wear(scale.best)), float(axis.wear(scale.worst))
        reach = 1.0 if is_new_only_when_old(readings) else 0.25
        knots, self.has_wait = _knots(axis.wear(readings.value), bounds, step, reach)
        fades = self.has_wait and scale.trend > 0
        level = np.log(early.clip(0) + NEAR_BEST)
        self.regression = Regression(knots, bounds, step, early, late, pairs.years, level, 0.0, {}, fades=fades)

    def _first_values(self) -> Values:
        rows = self.regression
        drift = max((rows.late - rows.early).sum() / rows.years.sum(), 0.002)
        noise = np.log(0.6 * np.mean(abs(rows.late - rows.early - drift * rows.years)) + 1e-3)
        times = np.diff(rows.knots) / drift
        times[: int(self.has_wait)] = 4
        return {"times": np.log(times), "scatter": np.log([0.5, 0.5]), "sides": np.array([noise, noise, 0.3, 0.3])}

    def without_record(self) -> tuple[Wear, Values]:
        """The law for a road that is known by one reading, as in a study."""
        readings, early = self.readings, self.pairs.early
        numbers = {"age": self.mid_age} | readings.numbers_at(early)
        effects = {name: effect for name, number in numbers.items() if (effect := _effect(name, number))}
        pace = _PaceTerms.of(effects, numbers, readings.kind[early], readings.kinds)
        first = self._first_values() | {"pace": np.zeros(pace.matrix.shape[1])}
        priors = {
            "times": _curve_prior(self.regression.knots, self.has_wait),
            "scatter": scatter_prior(first["scatter"]),
            "sides": Prior(SIDES_ALIKE @ first["sides"], np.array([4, 0.3, 1, 0.2]), SIDES_ALIKE),
            "pace": pace.prior(0.3),
        }
        values = self.regression._replace(terms={"pace": pace.matrix}).solved(first, priors, self.evidence)

        powers, of_kinds = pace.read(values["pace"])
        effects = {name: dataclasses.replace(effect, power=powers[name]) for name, effect in effects.items()}
        treatments = {kind: FittedKind(multiple, multiple) for kind, multiple in of_kinds.items()}
        return self._wear(values, effects, treatments), values

    def _wear(self, values: Values, effects: dict[str, Effect], kinds: dict[str, FittedKind]) -> Wear:
        axis, ages = self.axis, np.r_[0, np.exp(values["times"]).cumsum()]
        curve = Curve(ages.tolist(), axis.rating(self.regression.knots).round(9).tolist())
        sizes, growths = abs(axis.size) * np.exp(values["sides"][:2]), values["sides"][2:]
        better, worse = zip(sizes.tolist(), growths.tolist(), strict=True)
        noise = Noise(axis.best, axis.best + axis.size, better, worse, self.regression.fades)
        log_std, wander = np.exp(values["scatter"]) / LN10
        longest = float(np.quantile(self.pairs.years, 0.99))
        return Wear(curve, log_std, wander, noise, effects, kinds, bounds=self.bounds, longest=longest)  # type: ignore[arg-type]

    def record_weights(self, wear: Wear, values: Values) -> RecordWeights | None:
        """With the rest of the law held, so that it still serves a road that has no record."""
        origins, own = np.unique(self.pairs.early, return_inverse=True)
        if np.count_nonzero(~self.readings.is_first[origins]) < FEWEST_PAIRS:
            return None
        record = record_of(wear, self.readings, origins)
        record = record._replace(start=record.start / self.axis.size)
        terms = {name: matrix[own] for name, matrix in record._asdict().items()}
        log_pace = np.log(pace_at(wear, self.readings, origins)[own] * wear.pace_of({"age": self.mid_age}))
        first = values | {name: np.zeros(matrix.shape[1]) for name, matrix in terms.items()}
        lasts = min(self.pairs.years.max() / FARTHEST, 1)  # a short history cannot show that a road's own pace lasts
        priors = dict.fromkeys(terms, Prior(0, 0.5)) | {"pace": Prior(0, 0.5, least=0, most=np.array([1, lasts]))}
        values = self.regression._replace(log_pace=log_pace, terms=terms).solved(first, priors, self.evidence)
        return RecordWeights(*(tuple(values[name].tolist()) for name in terms))

    def from_new(self, wear: Wear, values: Values) -> Wear:
        """A young road in a poor state is a fast one, so beside the age a reading hides what its kind or its traffic
        does. An overlay has no reading yet, so its pace is fitted again, from the day of the works.
        """
        readings, age = self.readings, self.readings.age_at(np.arange(len(self.readings.year)))
        entry = age[readings.is_first][np.cumsum(readings.is_first) - 1]
        is_watched = entry <= _WATCHED_FROM
        if is_new_only_when_old(readings):  # the survivors then say more than a pace that was fitted to other ages
            is_watched |= readings.kind == readings.kinds.index("new")
        rows = np.flatnonzero((age >= NEAREST) & (age <= 2 * FARTHEST) & is_watched)
        works = [wear.kinds.get(name, wear.as_new) for name in readings.kinds] + [wear.as_new]
        rows = rows[np.array([one.may_renew for one in works])[readings.kind[rows]]]
        if "age" not in wear.effects or (surfaces := len(np.unique(readings.surface[rows]))) < FEWEST_PAIRS:
            return wear
        rows = rows[:: -(-len(rows) // MOST_PAIRS)]
        starts = [wear.start_after(one, {}) for one in works]
        place, better, worse = np.array([(one.place, one.better, one.worse) for one in starts])[readings.kind[rows]].T
        numbers = {"age": age[rows] / 2} | readings.numbers_at(rows)
        pace = _PaceTerms.of(wear.effects, numbers, readings.kind[rows], readings.kinds)
        regression = self.regression._replace(
            early=self.axis.wear(wear.curve.at(place)),
            late=self.axis.wear(readings.value[rows]),
            years=age[rows],
            level=np.zeros(len(rows)),
            terms={"pace": pace.matrix},
            noise=np.array([better, worse]) / abs(self.axis.size),
        )
        priors = {"scatter": scatter_prior(values["scatter"]), "pace": pace.prior(0.7)}
        values = regression.solved(values | {"pace": np.zeros(pace.matrix.shape[1])}, priors, surfaces)
        powers, of_kinds = pace.read(values["pace"])
        usual = np.exp(np.mean(pace.matrix[:, len(powers) :] @ values["pace"][len(powers) :]))
        kinds = {
            name: dataclasses.replace(one, pace=of_kinds.get(name, usual * one.rated_pace))
            for name, one in wear.kinds.items()
        }
        log_std, wander = np.exp(values["scatter"]) / LN10
        return dataclasses.replace(
            wear, kinds=kinds, fresh=Fresh(usual, log_std, wander, powers, float(np.quantile(age[rows], 0.99)))
        )


def can_fit(readings: Readings) -> bool:
    """Enough surfaces must have two readings that are far enough apart, and some of them must differ."""
    if len(readings.year) < 2 * FEWEST_PAIRS:
        return False
    pairs = Pairs.of(readings := readings.thinned(2 * MOST_PAIRS, generator(0, 5)))
    has_changed = readings.value[pairs.late] != readings.value[pairs.early]
    return len(np.unique(readings.surface[pairs.early])) >= FEWEST_PAIRS and has_changed.sum() >= FEWEST_PAIRS / 3


def fit_wear(readings: Readings, scale: Scale, most_pairs: int = MOST_PAIRS) -> Wear:
    rng = generator(0, 5)
    readings = readings.thinned(2 * most_pairs, rng)
    shared, _, steadied = survey_effects(readings, scale.trend, scale.best)
    fit = _Fit(readings, steadied, Pairs.of(readings).thinned(most_pairs, rng), scale)
    wear, values = fit.without_record()
    wear = dataclasses.replace(
        wear, record=fit.record_weights(wear, values), shared=shared, step=step_of(readings.value)
    )
    return fit.from_new(with_treatments(wear, readings), values)
