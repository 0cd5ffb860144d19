"""What an overlay must and may give, for a structure, a surface's law, or both."""

from pavopt._core.errors import InputError
from pavopt.condition.law import Law
from pavopt.lifecycle._parts import Overlay
from pavopt.models import Input, Model

OF_A_SURFACE = ("life", "on_failed", "resets", "pace", "kind")  # among an overlay's keys
OVERLAY_INPUTS = {
    "thickness": Input(0.0, "length"),
    "structural_number": Input(0.0, low=0),
    "modulus": Input(0.0, "stress"),
    "poisson": Input(0.0, low=0, high=0.5),
    "mill": Input(0.0, "length", low=0),
    "air_voids": Input(0.0, high=100),
    "binder_volume": Input(0.0, high=100),
}


def needs_condition(path: str) -> InputError:
    return InputError(f"{path} is for a surface's life or ratings, so it needs [condition]. Add that, or remove it.")


def overlay_keys(structure: Model | None, surface: Law | None) -> tuple[str, ...]:
    """What an overlay may give. The first is what it is priced by."""
    if structure is None:
        return "thickness", "mill"
    return *structure.overlay_keys, *structure.overlay_options, *(["thickness"] if surface else [])


def check_overlay(overlay: Overlay, structure: Model | None, surface: Law | None) -> None:
    name = type(structure or surface).__name__
    needed = structure.overlay_keys if structure else ()
    if structure and not needed:
        raise InputError(f"overlay has no meaning for {name}, which has no rule for one. Remove it.")
    for key in (*OVERLAY_INPUTS, "on"):
        is_given = getattr(overlay, key) is not None
        if key in needed and not is_given:
            raise InputError(f"overlay.{key} is missing: {name} needs {', '.join(needed)}.")
        # A fitted model may ignore Poisson's ratio, and the same overlay should serve it.
        if is_given and key not in overlay_keys(structure, surface) and not (key == "poisson" and overlay.modulus):
            remedy = f"Give {', '.join(needed)}" if needed else "Remove it"
            raise InputError(f"overlay.{key} has no meaning for {name}. {remedy}.")
    if surface is None:
        for key in OF_A_SURFACE:
            if getattr(overlay, key):
                raise needs_condition(f"overlay.{key}")
        return
    surface.check(overlay._treatment)
    if structure is None and (overlay.mill == "all" or (overlay.unit_cost and not overlay.thickness)):
        raise InputError('With no [pavement], overlay.unit_cost needs a thickness, and mill cannot be "all".')
    if structure is None and overlay.unit_carbon and not overlay.thickness:
        raise InputError("overlay.unit_carbon is for a unit of thickness, and the overlay has none.")
