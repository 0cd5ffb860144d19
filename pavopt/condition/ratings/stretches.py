"""How a plan's works cut one rating's story into stretches. Each lasts from year 0, or from a renewal, to the next."""

import functools
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._kernels import reliability as kernel
from pavopt.condition.ratings.effects import Effects
from pavopt.condition.ratings.spans import Seals
from pavopt.condition.treatments import Schedule


class Moments(NamedTuple):
    """Dates under some plans. Each array is (moments,)."""

    plan: Array
    year: Array
    done: Array  # how many of its plan's works are done by then

    @classmethod
    def of(cls, schedule: Schedule, years: Array) -> "Moments":
        """Each plan's `years` (plans or 1, any) in turn."""
        done = schedule.done_by(years)
        plan = np.repeat(np.arange(len(done)), done.shape[1])
        return cls(plan, np.broadcast_to(years, done.shape).ravel().astype(float), done.ravel())


class Origins(NamedTuple):
    """What stretches start from. Each array is (origins,), and the first origin is the surface of year 0."""

    treatment: Array  # −1 for that one
    share: Array  # of its whole effect, as a later seal has less
    carry: Array  # what multiplies that for each seal from before year 0


def distinct(*columns: Array) -> tuple[Array, Array]:
    """The first row with each set of values, and which of those each row has."""
    table = np.column_stack(columns).astype(float) + 0.0  # −0 and 0 hash alike
    return kernel.distinct(np.ascontiguousarray(table), np.arange(table.shape[1]))  # type: ignore[no-any-return]


def seal_shares(schedule: Schedule, effects: Effects) -> tuple[Array, Array]:
    """(plans, works): the share of its effect that each seal has, and `Origins.carry`. An overlay starts the count."""
    is_seal, is_overlay = schedule.is_seal, schedule.is_overlay
    seals = is_seal.cumsum(axis=1)
    earlier_seals = seals - is_seal - np.maximum.accumulate(seals * is_overlay, axis=1)
    repeat = np.where(is_seal, effects.repeat[schedule.treatment], 1.0)
    return repeat**earlier_seals, np.where(is_overlay.cumsum(axis=1) == 0, repeat, 1.0)


def _with_last(by_work: Array, value: float) -> Array:
    """With one more work in each plan, which the position −1 finds."""
    return np.column_stack([by_work, np.full(len(by_work), value, by_work.dtype)])


class Stretches:
    """For each moment: its stretch, as an origin and a span. After those asked for come the ends of all stretches.

    Attributes:
        renewal: By moment: the position in its plan of the work that began its stretch, or −1.
        previous: By moment: the moment just before that work, or −1.
        end: (plans, works): the moment just before each work that renews the rating, or −1.
        alike: By moment: the first that is the same for every section.
    """

    def __init__(self, schedule: Schedule, effects: Effects, asked: Moments) -> None:
        renews = effects.renews[schedule.treatment]
        ends = np.nonzero(renews)
        self.end = np.full(renews.shape, -1)
        self.end[ends] = len(asked.plan) + np.arange(len(ends[0]))
        plan = np.r_[asked.plan, ends[0]]
        self.year = np.r_[asked.year, schedule.years[ends]]
        done = np.r_[asked.done, ends[1]]

        positions = np.arange(renews.shape[1])
        is_done = positions < done[:, None]
        self.renewal = np.where(is_done & renews[plan], positions, -1).max(axis=1, initial=-1)

        def at_renewal(by_work: Array, otherwise: float) -> Array:
            return np.asarray(_with_last(by_work, otherwise)[plan, self.renewal])

        share, carry = seal_shares(schedule, effects)
        laid = at_renewal(schedule.years, 0)
        self.previous = at_renewal(self.end, -1)
        self._find_origins(at_renewal(schedule.treatment, -1), at_renewal(share, 1), at_renewal(carry, 1))
        self.remembers = effects.remembers[self.origins.treatment][self.origin]

        size = share * effects.size[schedule.treatment]
        is_acting = is_done & (positions > self.renewal[:, None]) & (size[plan] > 0)
        every = Seals(
            schedule.years[plan] - laid[:, None], effects.table[schedule.treatment][plan], size[plan], carry[plan]
        )
        pace = at_renewal(effects.of_thickness(schedule.treatment, schedule.millimetres), 1)
        self._find_spans(self.year - laid, pace, every, is_acting)
        self._find_alike(int(renews.sum(axis=1).max(initial=0)))

    def _find_origins(self, treatment: Array, share: Array, carry: Array) -> None:
        columns = np.r_[-1, treatment], np.r_[1, share], np.r_[1, carry]
        examples, origin = distinct(*columns)
        self.origins = Origins(*(column[examples] for column in columns))
        self.origin = origin[1:]

    def _find_spans(self, years: Array, pace: Array, seals: Seals, is_acting: Array) -> None:
        acting_first = np.argsort(~is_acting, axis=1, kind="stable")[:, : is_acting.sum(axis=1).max(initial=0)]
        packed = np.where(is_acting[..., None], np.stack(seals, axis=2), 0.0)
        packed = packed[np.arange(len(years))[:, None], acting_first]
        examples, self.span = distinct(years, pace, packed.reshape(len(years), -1))
        self.span_years, self.span_pace, self.span_seals = years[examples], pace[examples], packed[examples]
        examples, self.stretch = distinct(self.origin, self.span)
        self.stretch_origin, self.stretch_span = self.origin[examples], self.span[examples]

    def _find_alike(self, most_renewals: int) -> None:
        """Where works remember, the stretches before them must be alike too."""
        examples, kind = distinct(self.stretch)
        for _ in range(most_renewals if self.remembers.any() else 0):
            examples, kind = distinct(self.stretch, np.where(self.remembers, kind[self.previous], -1))
        self.alike = examples[kind]

    @functools.cached_property
    def covers(self) -> Array:
        """By moment: a number that is shared by stretches that the same works began, on the same old road."""
        return distinct(self.alike[self.previous], self.origin)[1]
