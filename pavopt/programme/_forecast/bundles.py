"""Projects from neighbours. They are made before the choice, so that every rule stays linear.

Blocks join if they are on one street, meet end to end, have the same committed works, and keep the project's ratings
within `spread` and its quantity within `most`. The most alike join first, as in Kruskal's algorithm. A run that is left
under `least` then joins its most alike neighbour, if `most` allows.
"""

import heapq
from collections import defaultdict

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, row_list
from pavopt.programme._forecast.neighbours import ends_by_name, ends_of_shapes, links
from pavopt.programme._forecast.projects import Projects, section_names
from pavopt.programme._forecast.reading import Reading
from pavopt.programme._groups import Groups, groups_in, header_in
from pavopt.programme._settings import Bundle

_SLACK = 1 + 1e-6  # quantities and ratings may have been stored in single precision


class _Runs:
    """Blocks as they are joined. A run goes by its first block, which holds its figures."""

    def __init__(self, ratings: Array, quantities: Array) -> None:
        self._leader = list(range(len(ratings)))
        self.lowest = ratings.tolist()
        self.highest = ratings.tolist()
        self.quantity = quantities.tolist()
        self._rating_times_quantity = (ratings * quantities).tolist()

    def of(self, block: int) -> int:
        leader = self._leader
        while leader[block] != block:
            leader[block] = leader[leader[block]]
            block = leader[block]
        return block

    def mean(self, run: int) -> float:
        return self._rating_times_quantity[run] / self.quantity[run]

    def join(self, one: int, other: int) -> int:
        run, joined = min(one, other), max(one, other)
        self._leader[joined] = run
        self.lowest[run] = min(self.lowest[run], self.lowest[joined])
        self.highest[run] = max(self.highest[run], self.highest[joined])
        self.quantity[run] += self.quantity[joined]
        self._rating_times_quantity[run] += self._rating_times_quantity[joined]
        return run


def _join_alike(runs: _Runs, pairs: list[list[int]], bundle: Bundle) -> None:
    for first, second in pairs:
        one, other = runs.of(first), runs.of(second)
        spread = max(runs.highest[one], runs.highest[other]) - min(runs.lowest[one], runs.lowest[other])
        quantity = runs.quantity[one] + runs.quantity[other]
        if one != other and spread <= bundle.spread * _SLACK and quantity <= bundle.most * _SLACK:
            runs.join(one, other)


def _join_short(runs: _Runs, pairs: list[list[int]], bundle: Bundle) -> None:
    """The shortest goes first, and goes on until it is long enough or has no room."""
    neighbours = defaultdict[int, list[int]](list)
    for first, second in pairs:
        one, other = runs.of(first), runs.of(second)
        if one != other:
            neighbours[one].append(other)
            neighbours[other].append(one)

    waiting = sorted((runs.quantity[run], run) for run in neighbours)
    while waiting and waiting[0][0] * _SLACK < bundle.least:
        quantity, run = heapq.heappop(waiting)
        if runs.of(run) != run or runs.quantity[run] != quantity:  # it has grown since
            continue
        others = {runs.of(block) for block in neighbours[run]} - {run}
        with_room = [other for other in others if quantity + runs.quantity[other] <= bundle.most * _SLACK]
        if with_room:
            nearest = min(with_room, key=lambda other: (round(abs(runs.mean(other) - runs.mean(run)), 9), other))
            joined = runs.join(run, nearest)
            neighbours[joined] = [*others, *neighbours[nearest]]
            heapq.heappush(waiting, (runs.quantity[joined], joined))


def runs_of(pairs: Array, ratings: Array, quantities: Array, bundle: Bundle) -> Array:
    """Each block's run, by its first block. `pairs` (any, 2) are those that may join."""
    pairs = np.sort(pairs, axis=1)
    unlikeness = abs(ratings[pairs[:, 0]] - ratings[pairs[:, 1]]).round(9)
    in_order = pairs[np.lexsort([pairs[:, 1], pairs[:, 0], unlikeness])].tolist()
    runs = _Runs(ratings, quantities)
    _join_alike(runs, in_order, bundle)
    if bundle.least:
        _join_short(runs, in_order, bundle)
    return np.array(list(map(runs.of, range(len(ratings)))))


def _neighbours(reading: Reading, bundle: Bundle, position: Array, street: Array, ratings: Array) -> Array:
    """(pairs, 2). A block of which nothing says where it lies is named, and stays alone."""
    geometries = reading.shapes.geometries if reading.shapes else []
    if not (geometries or bundle.ends):
        raise InputError(
            "programme.bundle must know which blocks meet, and the inventory has no shapes. Join a map with "
            'programme.shapes, or name the columns of cross streets, as ends = ["From", "To"].'
        )
    rank = np.argsort(np.argsort(ratings, kind="stable"))
    by_shape = ends_of_shapes([geometries[row] for row in position.tolist()] if geometries else [])
    pairs = links(by_shape, street, rank)
    is_placed = np.bincount(by_shape.block, minlength=len(position)) > 0
    if bundle.ends:
        headers = [header_in(reading.table, header, "programme.bundle.ends") for header in bundle.ends]
        reading.used += headers
        by_name = links(ends_by_name(reading.table, headers, position), street, rank)
        pairs = np.vstack([pairs, by_name[~is_placed[by_name].all(axis=1)]])
        for header in headers:
            is_placed |= ~reading.table.labels(header).equal("")[position]

    causes = {"no street": street < 0, "no line on the map" + ", and no cross street" * bool(bundle.ends): ~is_placed}
    for cause, is_alone in causes.items():
        if is_alone.any():
            named = row_list(list(reading.ids[position[is_alone]]), 10, "block")
            reading.config.notes.append(f"With {cause}, {named} cannot be bundled. Each is a project by itself.")
    return pairs


def _names(streets: Groups, street: Array, run: Array, alone: Array) -> Array:
    """By block: its street, and its run's number on that street; or with no street, its name `alone`."""
    counts = defaultdict[int, int](int)
    names = alone.copy()
    for first in np.unique(run[street >= 0]).tolist():
        counts[street[first]] += 1
        names[first] = f"{streets.names[street[first]]} #{counts[street[first]]}"
    return np.asarray(names[run])


def bundled(reading: Reading, bundle: Bundle, position: Array, ratings: Array, kind: Array) -> Projects:
    """`ratings` are today's, or NaN. Only blocks with one `kind` join. All are by valid row."""
    streets = groups_in(reading.table, bundle.street, "programme.bundle.street")
    reading.used.append(streets.header)
    if not streets.names:
        raise InputError(f"programme.bundle.street = {brief(bundle.street)} is blank in every row.")

    # Ties go by id, so that the order of the rows changes nothing.
    names = section_names(reading, position)
    by_id = np.argsort(names.astype(str), kind="stable")
    blocks, street = position[by_id], streets.of[position[by_id]]
    is_unrated = np.isnan(ratings[by_id])
    rating = np.where(is_unrated, 0, ratings[by_id])
    sort = 2 * kind[by_id] + is_unrated

    pairs = _neighbours(reading, bundle, blocks, np.where(street < 0, -1, street * (sort.max() + 1) + sort), rating)
    run = runs_of(pairs, rating, reading.quantity[blocks], bundle)
    back = np.argsort(by_id)
    return Projects.of_runs(position, run[back], _names(streets, street, run, names[by_id])[back])
