"""What a surface's earlier surveys say beside its last: where it truly stands, and how fast it goes."""

from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.threads import in_chunks
from pavopt.condition.ratings.fitting.readings import FARTHEST, Readings
from pavopt.condition.ratings.wear import LN10, Start, Wear

_LAGS, _BLOCK = 10, 3000
_MEMORIES = (1.5, 5.0)  # years in which an earlier reading's weight falls by a factor of e
_HALF_TRUSTED = 3.0  # years of record
_USUAL_NOISE, _ITS_WORTH = 0.04, 5  # of a typed curve's range; and how many readings it weighs as
_SCORES = np.linspace(-3, 3, 61)


class Record(NamedTuple):
    """Terms (origins, any), one matrix for each of `RecordWeights`. All are 0 for a surface's first reading."""

    start: Array
    pace: Array
    spread: Array
    noise: Array


def pace_at(wear: Wear, readings: Readings, origins: Array) -> Array:
    """By the kind and the factors."""
    kinds = [wear.kind_called(name) for name in readings.kinds]
    of_kind = np.array([*(kind.rated_pace if kind else 1 for kind in kinds), 1])
    return wear.pace_of(readings.numbers_at(origins)) * of_kind[readings.kind[origins]]


def _terms(wear: Wear, readings: Readings, origins: Array) -> Record:
    assert wear.noise
    curve, pace = wear.curve, pace_at(wear, readings, origins) * wear.pace_of({"age": readings.age_at(origins)})
    rows = origins - np.arange(_LAGS + 1)[:, None]
    ago = np.maximum(readings.clock[origins] - readings.clock[rows.clip(0)], 0)
    is_own = (rows >= 0) & (readings.surface[rows.clip(0)] == readings.surface[origins]) & (ago <= FARTHEST)
    ago, value = ago * is_own, readings.value[np.where(is_own, rows, origins)]
    place = curve.last_place(value)

    # The road's own pace, as a multiple of the usual one: by least squares, and then pulled towards 1 as Bayes would.
    weight = is_own * np.exp(-ago / _MEMORIES[-1])
    centred = (weight * ago).sum(axis=0) / weight.sum(axis=0) - ago
    leverage, span = np.maximum((weight * centred**2).sum(axis=0), 1e-9), ago.max(axis=0)
    slope, noise = (weight * centred * place).sum(axis=0) / leverage, np.mean(wear.noise.at(value[0]), axis=0)
    in_years = abs(curve.last_place(value[0] + noise) - curve.last_place(value[0] - noise)) / 2
    error = in_years**2 / 2 / leverage / pace**2 + (LN10 * wear.wander) ** 2 / (span + 1)
    lasting = np.expm1((LN10 * wear.log_std) ** 2)
    own = np.clip(1 + lasting / (lasting + error) * (slope / pace - 1), 0.2, 10)
    trust = span / (span + _HALF_TRUSTED)
    own_pace = trust * (np.arcsinh(np.maximum(slope / pace, -1)) - np.arcsinh(1))

    # Each earlier reading, carried to today at that pace, is another opinion of today's rating.
    opinions = np.where(is_own, curve.at(place + own * pace * ago) - curve.at(place[0]), 0)
    weights = [is_own * np.exp(-ago / memory) for memory in _MEMORIES]
    pulls = [(one * opinions).sum(axis=0) / one.sum(axis=0) for one in weights]
    weight /= weight.sum(axis=0)

    # And how far its readings stray from that line, as a multiple of the usual noise.
    line = curve.at((weight * place).sum(axis=0) + slope * centred)
    strays = (weight * abs(value - line)).sum(axis=0) / noise
    spare = np.maximum(is_own.sum(axis=0) - 2, 0)
    unsteadiness = spare / (spare + 2) * np.log(0.5 + strays)

    doubts = np.column_stack([trust, own_pace, unsteadiness])
    return Record(np.column_stack(pulls), np.column_stack([own_pace, np.log(own)]), doubts, doubts)


def record_of(wear: Wear, readings: Readings, origins: Array) -> Record:
    """Only the readings up to each of the `origins` are used."""
    count = max(len(origins), 1)  # with none, one empty part still gives the shapes
    parts = in_chunks(lambda rows: _terms(wear, readings, origins[rows]), count, _BLOCK)
    return Record(*map(np.concatenate, zip(*parts, strict=True)))


def start_of(wear: Wear, readings: Readings, origins: Array) -> Start:
    """For forecasts from these readings, with what came before each."""
    value, pace, age = readings.value[origins], pace_at(wear, readings, origins), readings.age_at(origins)
    start = wear.start(wear.curve.last_place(value), pace, age)
    if (weights := wear.record) is None:
        return start
    record = record_of(wear, readings, origins)
    noise, spread = np.exp(record.noise @ weights.noise), np.exp(record.spread @ weights.spread)
    return start._replace(
        place=wear.curve.last_place(value + record.start @ weights.start),
        pace=pace * np.exp(record.pace @ weights.pace),
        better=start.better * noise,
        worse=start.worse * noise,
        log_std=wear.log_std * spread,
        wander=wear.wander * spread,
    )


def typed_pace(wear: Wear, readings: Readings) -> Array:
    """For each section that has readings: its own pace along a typed curve, as a multiple of the usual one.

    A line through its last surface's places gives a slope, which Bayes weighs against the curve's own scatter. The
    raters' noise is that of all the sections' readings about their lines.
    """
    curve, last = wear.curve, np.flatnonzero(np.diff(readings.section, append=-1))
    own = np.cumsum(np.diff(readings.section, prepend=-1) != 0) - 1
    ago = readings.year[last][own] - readings.year
    # Where the curve is flat, as at either end, a reading does not say how far along it a road is.
    place = curve.last_place(readings.value)
    is_placed = np.isclose(place, curve.first_place(readings.value)) & (place < curve.age[-1])
    is_used = (readings.surface == readings.surface[last][own]) & (ago <= FARTHEST) & is_placed

    def total(values: Array | float) -> Array:
        return np.bincount(own, is_used * values)

    counts = np.maximum(total(1.0), 1)
    centred, middle = (total(ago) / counts)[own] - ago, total(place) / counts
    leverage = np.maximum(total(centred**2), 1e-12)
    slope = total(centred * place) / leverage
    strays = total(np.square(readings.value - curve.at(middle[own] + slope[own] * centred))).sum()
    usual = _USUAL_NOISE * abs(curve.rating[-1] - curve.rating[0])
    noise = np.sqrt((strays + _ITS_WORTH * usual**2) / (np.maximum(counts - 2, 0).sum() + _ITS_WORTH))
    in_years = abs(curve.last_place(curve.at(middle) + noise) - curve.last_place(curve.at(middle) - noise)) / 2
    misfit = (slope[:, None] - 10 ** (wear.log_std * _SCORES)) ** 2 * (leverage / np.maximum(in_years, 1e-6) ** 2)[
        :, None
    ]
    log_chance = -(misfit + _SCORES**2) / 2
    chance = np.exp(log_chance - log_chance.max(axis=1, keepdims=True))
    return np.asarray(10 ** (wear.log_std * (chance @ _SCORES) / chance.sum(axis=1)))
