"""Where a road really changes, and each part's moduli without the estimates' own error.

A change in the slope of AASHTO's running area (appendix J) is a step in the mean, which is what is tested here.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array

FEWEST_STATIONS = 6
_LEAST_STEP = 0.12  # in the logarithm of a deflection
_LEAST_CV = 0.03
_GAP = 250.0  # m
_LARGEST_ERROR = 1.0  # of ln E; beyond this, the bounds limit an estimate and not its covariance


class _Steps:
    """Tests of a step between neighbouring runs of `signals` (stations, any)."""

    def __init__(self, signals: Array) -> None:
        centred = np.vstack([np.zeros(signals.shape[1]), signals - signals.mean(axis=0)])
        self.sums, self.squares = centred.cumsum(axis=0), (centred**2).cumsum(axis=0)
        self.noise = np.maximum(np.median(abs(np.diff(signals, axis=0)), axis=0) / 0.954, 0.005)
        self.needed = (
            math.sqrt(2 * math.log(len(signals))) + 1.6
        )  # chance alone passes this on about one road in a hundred

    def strength(self, start: Any, cut: Any, end: Any) -> Array:
        """The largest t over the signals, as a share of what is needed; 0 for a step too small to matter."""
        sizes = [np.asarray(b - a)[..., None] for a, b in ((start, cut), (cut, end))]
        left, right = (self.sums[cut] - self.sums[start]) / sizes[0], (self.sums[end] - self.sums[cut]) / sizes[1]
        within = self.squares[end] - self.squares[start] - sizes[0] * left**2 - sizes[1] * right**2
        variance = np.maximum(within / (sizes[0] + sizes[1] - 2), self.noise**2)
        t = abs(left - right) / np.sqrt(variance * (1 / sizes[0] + 1 / sizes[1]))
        return (t * (abs(left - right) > _LEAST_STEP)).max(axis=-1) / self.needed


def boundaries(signals: Array) -> list[int]:
    """The first station of each section, and then the number of stations."""
    from scipy.ndimage import maximum_filter1d

    if (count := len(signals)) < 2 * FEWEST_STATIONS:
        return [0, count]
    steps, places = _Steps(signals), np.arange(FEWEST_STATIONS, count - FEWEST_STATIONS + 1)
    found = {0, count}
    for width in FEWEST_STATIONS * 2 ** np.arange(math.ceil(math.log2(count / FEWEST_STATIONS))):
        strength = steps.strength(np.maximum(places - width, 0), places, np.minimum(places + width, count))
        found.update(places[(strength > 0.7) & (strength == maximum_filter1d(strength, 2 * width + 1))].tolist())
    cuts = np.array(sorted(found))
    while len(cuts) > 2:  # the weakest goes first, as that strengthens its neighbours
        strength = steps.strength(cuts[:-2], cuts[1:-1], np.maximum(cuts[2:], cuts[:-2] + 3))
        crowded = np.minimum(np.diff(cuts)[:-1], np.diff(cuts)[1:]) < FEWEST_STATIONS
        if not (weak := crowded | (strength < 1)).any():
            break
        cuts = np.delete(cuts, 1 + np.where(weak, strength, np.inf).argmin())
    for i in range(1, len(cuts) - 1):
        between = np.arange(cuts[i - 1] + FEWEST_STATIONS, cuts[i + 1] - FEWEST_STATIONS + 1)
        cuts[i] = between[steps.strength(cuts[i - 1], between, cuts[i + 1]).argmax()]
    return cuts.tolist()


class Scatter(NamedTuple):
    """Of lognormal moduli, by layer."""

    mean: Array
    cv: Array
    correlation: Array
    unresolved: Array  # where the estimates' error hides the road's own scatter


def by_station(values: Array, station: Array) -> Array:
    """Means over each station's drops, which are one sample of the road however many they are."""
    sums = np.zeros((station.max() + 1, *values.shape[1:]))
    np.add.at(sums, station, values)
    return (sums.T / np.bincount(station)).T


def passes(stations: Array) -> Array:
    """For drops in the file's order, which pass along the road each is in. It is one, unless a few overlap."""
    moves = np.flatnonzero(np.diff(stations))
    number, starts, heading = np.zeros(len(stations), int), [0], 0.0
    for move in moves.tolist():
        step = np.sign(stations[move + 1] - stations[move])
        if step == -heading:
            starts.append(move + 1)
        heading = 0.0 if step == -heading else step
    runs = np.split(stations, starts[1:])
    overlap = sum(map(np.ptp, runs)) > 1.5 * np.ptp(stations)
    if overlap and min(len(np.unique(run)) for run in runs) >= FEWEST_STATIONS:
        number[starts[1:]] = 1
    return number.cumsum()


def gaps(stations: Array) -> Array:
    """Among sorted stations, those that follow a stretch which was not surveyed."""
    steps = np.diff(stations)
    return np.flatnonzero(steps > max(_GAP, 5 * np.median(steps))) + 1 if steps.size else steps.astype(int)


def scatter_of(moduli: Array, residuals: Array, shape: Array, freedom: Array) -> Scatter:
    """From one section's stations, with the fields of their `Fit`."""
    logs, count = np.log(moduli), len(moduli)
    raw = np.atleast_2d(np.cov(logs.T)) if count > 1 else np.zeros(shape.shape[1:])
    # A misfit that all the drops share shifts every estimate alike, and adds nothing to their scatter.
    noise = ((residuals - residuals.mean(axis=0)) ** 2).sum(axis=1) / freedom * count / max(count - 1, 1)
    errors = shape * noise[:, None, None]
    shrink = np.minimum(_LARGEST_ERROR / np.sqrt(np.diagonal(errors, axis1=1, axis2=2) + 1e-300), 1)
    own = raw - (errors * shrink[:, :, None] * shrink[:, None]).mean(axis=0)
    least = np.minimum(np.diag(raw), _LEAST_CV**2)
    variance, unresolved = np.maximum(np.diag(own), least), np.diag(own) < np.maximum(least, 0.1 * np.diag(raw)) * 0.99
    cv, known = np.sqrt(np.expm1(variance)), ~unresolved & (variance > 1e-6) & (count >= 10)
    with np.errstate(all="ignore"):
        rho = np.where(np.outer(known, known), np.clip(own / np.sqrt(np.outer(variance, variance)), -1, 1), 0)
        rho[abs(np.arctanh(rho)) < 2 / math.sqrt(max(count - 3, 1))] = 0  # no more than chance would give
        np.fill_diagonal(rho, 1)
        # Drawn toward 0 just enough to be a possible matrix, even once rounded.
        rho = np.eye(len(cv)) + (rho - np.eye(len(cv))) * min(0.9 / max(1 - np.linalg.eigvalsh(rho)[0], 1e-9), 1)
        physical = np.nan_to_num(np.expm1(rho * np.sqrt(np.outer(variance, variance))) / np.outer(cv, cv))
    return Scatter(np.exp(logs.mean(axis=0) + variance / 2), cv, physical, unresolved & (np.diag(raw) > _LEAST_CV**2))
