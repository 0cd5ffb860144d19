from pavopt._core.arrays import Array

INSTRUCTION_SET: str
KINDS: tuple[str, ...]

def critical(
    thickness: Array,
    modulus: Array,
    poisson: Array,
    bonded: Array,
    checked: int,
    coarse_table: object,
    fine_table: object,
    tensile: Array,
    compressive: Array,
) -> None: ...
def peaks(
    thickness: Array,
    modulus: Array,
    poisson: Array,
    bonded: Array,
    above: Array,
    kind: Array,
    coarse_table: object,
    fine_table: object,
    out: Array,
    first: int,
) -> None: ...
def basins(
    thickness: Array,
    modulus: Array,
    poisson: Array,
    bonded: Array,
    coarse_table: object,
    fine_table: object,
    out: Array,
) -> None: ...
def respond(
    tops: Array,
    thickness: Array,
    modulus: Array,
    poisson: Array,
    bonded: Array,
    z: Array,
    layer: Array,
    decay_depth: Array,
    table: object,
    half_space: Array,
    out: Array,
) -> None: ...
