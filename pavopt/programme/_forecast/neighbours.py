"""Which blocks of one street meet end to end: by their shapes, or else by their cross streets."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.programme._groups import plain_name
from pavopt.tables import Table
from pavopt.tables.cells import Cells

_TOUCHING = 2.0  # metres between two ends; or the map's own units, if it is not in degrees
_DEGREE = 111_195.0  # metres
_MOST_AT_A_CORNER = 3  # neighbours that a block has at one end: those that are nearest to it in rating
# Two blocks that both stop at a dead end, or at the city's limit, do not meet there.
_NO_CROSS_STREET = re.compile(
    r"|\W*|(\w+ )?(dead ?-?)?end|end of .*|eo[rps]|begin(ning)?|start|cul[ -]?de[ -]?sac|cds|terminus|n/?a|none|unknown"
    r"|(\w+ )?(city|town|county) (limits?|line)"
)


class Ends(NamedTuple):
    """Each array has a value for each end of a block."""

    block: Array
    corner: Array  # ends that meet have the same number


def _lines(shape: dict[str, Any] | None) -> list[Any]:
    """An area or a point has no ends."""
    match shape:
        case {"type": "LineString", "coordinates": line}:
            return [line]
        case {"type": "MultiLineString", "coordinates": lines}:
            return list(lines)
        case {"geometries": parts}:
            return [line for part in parts for line in _lines(part)]
    return []


def ends_of_shapes(shapes: Sequence[Any]) -> Ends:
    """`shapes` are by block."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    ends = [(block, *line[end][:2]) for block, shape in enumerate(shapes) for line in _lines(shape) for end in (0, -1)]
    if not ends:
        return Ends(np.empty(0, int), np.empty(0, int))
    block, east, north = np.array(ends, dtype=float).T
    if (abs(east) <= 360).all() and (abs(north) <= 90).all():
        east = east * np.cos(np.radians(np.median(north))) * _DEGREE
        north = north * _DEGREE

    # Ends at one spot are taken once, or a thousand of them would make half a million pairs.
    spots, spot = np.unique((east + 1j * north).round(1), return_inverse=True)
    pairs = KDTree(np.column_stack([spots.real, spots.imag])).query_pairs(_TOUCHING, output_type="ndarray")
    touching = coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(spots), len(spots)))
    return Ends(block.astype(int), connected_components(touching, directed=False)[1][spot])


def ends_by_name(table: Table, headers: Sequence[str], position: Array) -> Ends:
    """`position` is each block's place in the table."""
    names = Cells.joined([table.labels(header).take(position) for header in headers])
    names = names.respelt(map(plain_name, names.spellings))
    is_a_street = ~names.each(lambda name: bool(_NO_CROSS_STREET.fullmatch(name)))
    return Ends(np.tile(np.arange(len(position)), len(headers))[is_a_street], names.codes[is_a_street])


def links(ends: Ends, street: Array, rank: Array) -> Array:
    """(pairs, 2): blocks with one `street` that share a corner. `rank` orders the blocks by their ratings."""
    order = np.lexsort([rank[ends.block], ends.corner, street[ends.block]])
    block, corner = ends.block[order], ends.corner[order]
    pairs = []
    for step in range(1, _MOST_AT_A_CORNER + 1):
        first, second = block[:-step], block[step:]
        is_linked = (corner[:-step] == corner[step:]) & (street[first] == street[second]) & (street[first] >= 0)
        pairs.append(np.column_stack([first, second])[is_linked & (first != second)])
    return np.vstack(pairs)
