"""Improving a choice by chains of swaps (Glover's ejection chains, 1996), which may pass the caps on their way.

A chain starts with one swap, which may be a poor one, and goes on with the best that then offer. Its best part is
kept. So it mends what no single swap can, as where a floor needs one more work and the budget then needs one fewer.
Passing a cap is fined. Where the search is stuck beyond a cap, that fine grows, and within them all, the fines shrink.
"""

import numpy as np

from pavopt._core.arrays import Array
from pavopt.choice.swaps import Swaps

_RISE = 1.05  # of a fine, or its fall
_LONGEST_CHAIN = 5
_KICKS = 3  # chains that start with a swap by chance, for each that starts with the best


class Search:
    """`room` is what each row has left, and `tiers` (tiers, rows) rank any excess over it.

    A *place* is a plan that a section may have. The first places are for the plans as they were given.
    """

    def __init__(self, swaps: Swaps, room: Array, prices: Array, tiers: Array) -> None:
        sections, section = np.unique(swaps.sections, return_inverse=True)
        self.held = np.arange(len(sections))  # each section's place
        self.section = np.r_[self.held, section]
        self.places = np.split(np.argsort(self.section, kind="stable"), np.bincount(self.section).cumsum()[:-1])
        # What each place would add to the value and to the rows, from the place that its section holds now.
        self.gain = np.r_[np.zeros(len(sections)), swaps.gain]
        self.extra = np.hstack([np.zeros((len(room), len(sections))), swaps.extra.T])
        self.room, self.value, self.prices, self.tiers = room.copy(), 0.0, prices, tiers
        self.work = np.empty_like(self.extra)

        usual = (abs(swaps.gain).mean() or 1) / np.maximum(abs(swaps.extra).max(axis=0), 1e-100)
        self.least_fines = np.maximum(_RISE * prices, 0.1 * usual)
        self.fines = 2 * self.least_fines
        self.best, self.best_rank = self.held.copy(), self._rank()

    def _rank(self) -> tuple[float, ...]:
        return *(self.tiers @ np.minimum(self.room, 0)).tolist(), self.value

    def _score(self) -> float:
        return float(self.value + self.fines @ np.minimum(self.room, 0))

    def _take(self, place: int) -> int:
        """Move its section there, and give the place that it left."""
        section = self.section[place]
        own, left, self.held[section] = self.places[section], self.held[section], place
        self.value += self.gain[place]
        self.room -= self.extra[:, place]
        self.gain[own] -= self.gain[place]
        self.extra[:, own] -= self.extra[:, place, None]
        return int(left)

    def _best_place(self, barred: list[Array]) -> tuple[int, float]:
        """And what it would add to the score."""
        merit = self.gain - self.fines @ np.maximum(self.extra, self.room[:, None], out=self.work)
        for places in (self.held, *barred):
            merit[places] = -np.inf
        return int(place := merit.argmax()), merit[place] + self.fines @ np.maximum(self.room, 0)

    def _chain(self, place: int) -> bool:
        """Whether any of it was kept."""
        scores, ways_back, moved = [self._score()], [], []
        for _ in range(_LONGEST_CHAIN):
            ways_back.append(self._take(place))
            scores.append(self._score())
            moved.append(self.places[self.section[place]])
            if (rank := self._rank()) > self.best_rank:
                self.best, self.best_rank = self.held.copy(), rank
            place, merit = self._best_place(moved)
            if merit <= 0:
                break
        kept = int(np.argmax(scores))
        for place in reversed(ways_back[kept:]):
            self._take(place)
        return kept > 0

    def run(self, chains: int, enough: float, rng: np.random.Generator) -> Array:
        """The swaps to take. It stops early once they add `enough` within the caps."""
        for drawn in rng.integers(len(self.section), size=(max(chains // (1 + _KICKS), 1), _KICKS, 4)):
            if not self._chain(self._best_place([])[0]):
                raised = np.where(self.room < 0, np.minimum(self.fines * _RISE, 1e9 * self.least_fines), self.fines)
                self.fines = raised if (self.room < 0).any() else np.maximum(self.fines / _RISE, self.least_fines)
            for few in drawn:
                self._chain(few[(self.gain[few] - self.prices @ self.extra[:, few]).argmax()])
            if self.best_rank[-1] >= enough and not any(self.best_rank[:-1]):
                break
        return self.best[self.best >= len(self.held)] - len(self.held)
