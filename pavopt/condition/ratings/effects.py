"""What a treatment does to one rating: it starts it afresh, moves it back along its curve, or leaves it alone."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, suggest
from pavopt.condition.ratings.curve import Curve
from pavopt.condition.ratings.kinds import COVERED_SCORES, FEWEST_WORKS, FittedKind, Memory
from pavopt.condition.ratings.wear import Noise, Start, Wear
from pavopt.condition.treatments import Action, ByBefore, is_named_seal

_STEPS = 4  # between two knots, where a product of tables is not straight
_KNOTS = np.r_[1.3 * np.linspace(0, 1, 13) ** 1.5, 1.8, 2.5]  # a fitted kind's, in wear: most are where most roads are


@dataclass(frozen=True)
class Gain:
    """A seal's, in years back along the curve. The road keeps its pace."""

    years: ByBefore
    repeat: float

    def by_place(self, curve: Curve) -> Array:
        """(2, knots): the same table, against the place on the curve."""
        before = self.years.before
        places = np.unique(np.r_[curve.age, curve.first_place(before), curve.last_place(before)])
        return np.array([places, self.years.at(curve.at(places))])

    def reorders(self, curve: Curve) -> bool:
        """Whether it can leave a worse road ahead of a better one, by gaining more for it than they differ."""
        places, years = self.by_place(curve)
        return bool((np.diff(years) > np.diff(places) + 1e-9).any())


@dataclass(frozen=True)
class Renewal:
    """A fresh start, with a fresh score. The arrays are tables by the rating `before`, with one knot if it forgets."""

    before: Array
    rating: Array  # that the works leave
    pace: Array  # for the usual thickness and factors
    better: Array  # the noise on each side
    worse: Array
    fresh: Array  # as in `Start`
    log_std: float
    wander: float
    ageing: float
    repeat: float = 1.0  # each later seal on one surface takes back this share of what the last did
    has_thickness: bool = False  # whether the law's effect of thickness applies
    millimetres: float = np.nan  # that `pace` is for, if not the law's usual thickness
    longest: float | None = None  # the age up to which it was fitted, if not the law's
    covered: ByBefore | None = None  # by normal score: the ratings that such works were seen to be laid on

    @property
    def remembers(self) -> bool:
        return len(self.before) > 1

    def start(self, wear: Wear, before: ArrayLike, share: ArrayLike = 1.0) -> Start:
        """Over roads with these ratings. A later seal takes back only its `share`."""
        before = np.asarray(before)

        def at(values: Array) -> Array:
            return np.asarray(np.interp(before, self.before, values))

        rating, trend = at(self.rating), wear.curve.trend
        if self.remembers:
            rating = rating + (1 - np.asarray(share)) * trend * np.maximum(trend * (before - rating), 0)
        place, noise = wear.curve.place_after(rating), (at(self.better), at(self.worse))
        return Start(place, at(self.pace), *noise, self.log_std, self.wander, 0.0, self.ageing, at(self.fresh))


Effect = Gain | Renewal | None


def _kind(wear: Wear, rating: str, treatment: Action) -> FittedKind | None:
    if treatment.kind is None:
        return None
    named = f"{treatment.table}.kind = {brief(treatment.kind)}"
    if (kind := wear.kind_called(treatment.kind)) is None:
        known = suggest(treatment.kind, wear.kinds) or "Give a table by rating, as its law has none."
        raise InputError(f"{named} is not a kind of works that {rating} was fitted to. {known}")
    if kind.works < FEWEST_WORKS:
        raise InputError(
            f"{named}: the fit saw {rating} soon after only {kind.works} such works, which cannot say what they do. "
            "Give a table by rating."
        )
    return kind


def _knots(tables: Sequence[ByBefore]) -> Array:
    """Enough for their products to be all but straight between them."""
    varying = [table.before for table in tables if table.varies]
    knots = np.unique(np.concatenate(varying)) if varying else np.zeros(1)
    if len(varying) < 3 and len(set(varying)) < 2:
        return knots
    return np.interp(np.arange(_STEPS * (len(knots) - 1) + 1) / _STEPS, np.arange(len(knots)), knots)


def _renewal(wear: Wear, kind: FittedKind, reset: ByBefore, pace: ByBefore) -> Renewal:
    """With the kind's own pace and scatter. The typed `pace` multiplies that."""
    before = _knots([reset, pace])
    usual = wear.start_after(kind, {})
    left = wear.start(wear.curve.place_after(reset.at(before)), usual.pace * pace.at(before), 0.0)
    left = wear.scattered(left, *kind.scatter).spread_to(len(before))
    tables = reset.at(before), left.pace, left.better, left.worse, np.asarray(left.fresh)
    return Renewal(before, *tables, float(usual.log_std), float(usual.wander), float(usual.ageing))


def remembered(wear: Wear, memory: Memory, reset: ByBefore | None = None, pace: ByBefore | None = None) -> Renewal:
    """A fitted kind's. A typed `reset` takes the place of its start alone, and a typed `pace` multiplies its own."""
    noise, curve = wear.noise, wear.curve
    assert noise
    covered = noise.rating(memory.covered)
    ends = sorted([curve.rating[0], curve.rating[-1]])
    own_knots = np.r_[ends, noise.rating(_KNOTS), covered[-1]].clip(*ends).round(9)
    typed_knots = [table.before for table in (reset, pace) if table and table.varies]
    before = np.unique(np.concatenate([own_knots, *typed_knots]))

    worn = noise.wear(before)
    rating = reset.at(before) if reset else noise.rating(memory.wear_after(worn, float(noise.wear(curve.at(0)))))
    paces = memory.pace_after(worn) * (pace.at(before) if pace else 1)

    # The law's noise is between two readings, and one reading has half of that variance.
    of_raters = np.array(noise.at(wear.on_scale(rating))) / np.sqrt(2)
    as_fitted = Noise(noise.best, noise.worst, memory.better, memory.worse).at(before.clip(*sorted(covered[[0, -1]])))
    better, worse = np.fmax(abs(noise.worst - noise.best) * np.array(as_fitted), of_raters)
    fresh = np.square(of_raters.sum(axis=0) / (better + worse))
    return Renewal(
        *(before, rating, paces, better, worse, fresh),
        *(memory.log_std, memory.wander, memory.ageing),
        has_thickness=memory.millimetres is not None,
        millimetres=memory.millimetres or np.nan,
        longest=memory.longest,
        covered=ByBefore(COVERED_SCORES, tuple(covered.tolist())),
    )


def _of_overlay(wear: Wear, name: str, overlay: Action) -> Renewal | None:
    kind = _kind(wear, name, overlay)
    reset = (overlay.resets or {}).get(name)
    pace = overlay.pace.get(name, 1.0) if isinstance(overlay.pace, Mapping) else overlay.pace
    pace = pace if isinstance(pace, ByBefore) else ByBefore.constant(pace)
    if kind and kind.memory:
        return remembered(wear, kind.memory, reset, pace)
    if kind is None and overlay.resets is not None and reset is None:
        return None
    if kind is None or (kind.reset is None and reset):
        kind = wear.as_new
    if kind.reset is None:
        return None
    renewal = _renewal(wear, kind, reset or ByBefore.constant(kind.reset), pace)
    return replace(renewal, has_thickness=overlay.kind is not None)


def _of_seal(wear: Wear, name: str, seal: Action) -> Effect:
    years = (seal.gains or {}).get(name)
    if years is None and (kind := _kind(wear, name, seal)):
        if kind.memory:
            return replace(remembered(wear, kind.memory), repeat=seal.repeat)
        years = ByBefore.constant(kind.gain or 0)
    return Gain(years, seal.repeat) if years and max(years.value) > 0 else None


def effect_of(wear: Wear, name: str, treatment: Action) -> Effect:
    """On the rating of that name. What is typed takes the place of a fitted kind's own figure."""
    return (_of_overlay if treatment.is_overlay else _of_seal)(wear, name, treatment)


def recorded_effect(wear: Wear, name: str, *, is_listed: bool) -> Effect:
    """Of works that a history has. Unless the law or their name says otherwise, they leave a new surface.

    A kind that only gains some years acts if a table of works lists it.
    """
    kind, is_seal = wear.kind_called(name), is_named_seal(name)
    if is_seal and (kind is None or kind.works < FEWEST_WORKS):
        kind = wear.kind_called("seal")
        if kind is None or kind.works < FEWEST_WORKS:
            return None
    kind = kind or wear.as_new
    if kind.memory:
        return remembered(wear, kind.memory)
    if not kind.may_renew:
        return Gain(ByBefore.constant(kind.gain), 1.0) if is_listed and kind.gain else None
    kind = wear.as_new if kind.reset is None else kind
    renewal = _renewal(wear, kind, ByBefore.constant(kind.reset or 0), ByBefore.constant(1))
    return replace(renewal, has_thickness=True)


class Effects:
    """Each of some treatments' effect on one rating. The arrays are by treatment, with one more for no work at −1."""

    def __init__(self, wear: Wear, effects: Sequence[Effect]) -> None:
        self.wear = wear
        self.renewals = {number: one for number, one in enumerate(effects) if isinstance(one, Renewal)}
        self.gains = {number: one for number, one in enumerate(effects) if isinstance(one, Gain)}
        self.repeat = np.array([*(one.repeat if one else 1.0 for one in effects), 1.0])
        self.renews, self.remembers, self.has_thickness = np.zeros((3, len(effects) + 1), bool)
        self.usual_millimetres = np.full(len(effects) + 1, np.nan)
        for number, renewal in self.renewals.items():
            self.usual_millimetres[number] = renewal.millimetres
            self.renews[number] = True
            self.remembers[number] = renewal.remembers
            self.has_thickness[number] = renewal.has_thickness

        # A constant gain is its `size`. Any other has a size of 1, times its table.
        self.size, self.table = np.zeros(len(effects) + 1), np.full(len(effects) + 1, -1)
        self._varying = [number for number, gain in self.gains.items() if gain.years.varies]
        for number, gain in self.gains.items():
            self.size[number] = 1 if gain.years.varies else gain.years.value[0]
        self.table[self._varying] = np.arange(len(self._varying))

    @functools.cached_property
    def gain_tables(self) -> Array:
        """(tables, 2, knots), as the kernels take them."""
        return stacked([self.gains[number].by_place(self.wear.curve) for number in self._varying], rows=2)

    @functools.cached_property
    def reorders(self) -> bool:
        return any(self.gains[number].reorders(self.wear.curve) for number in self._varying)

    def of_thickness(self, treatment: Array, millimetres: Array) -> Array:
        """What multiplies the pace after each of those works."""
        if "thickness" not in self.wear.effects:
            return np.ones(treatment.shape)
        applies = self.has_thickness[treatment] & ~np.isnan(millimetres)
        as_laid, usual = (
            self.wear.pace_of({"thickness": thickness}, self.wear.powers_from_new)
            for thickness in (millimetres, self.usual_millimetres[treatment])
        )
        return np.where(applies, as_laid / usual, 1.0)


def stacked(tables: Sequence[Array], rows: int) -> Array:
    """Tables (rows, knots) as one array. A short one repeats its last knot."""
    most = max((table.shape[1] for table in tables), default=1)
    padded = [table[:, np.arange(most).clip(max=table.shape[1] - 1)] for table in tables]
    return np.array(padded, dtype=float).reshape(len(tables), rows, most)
