from collections.abc import Sequence

from pavopt._core.arrays import Array

INSTRUCTION_SET: str
KINDS: tuple[str, ...]

def critical(
    roads: Sequence[Array], tables: Sequence[object], checked: int, tensile: Array, compressive: Array
) -> None: ...
def peaks(roads: Sequence[Array], tables: Sequence[object], above: Array, kind: Array, out: Array) -> None: ...
def basins(roads: Sequence[Array], tables: Sequence[object], out: Array) -> None: ...
def respond(
    roads: Sequence[Array], table: object, half_space: Array, z: Array, layer: Array, decay_depth: Array, out: Array
) -> None: ...
