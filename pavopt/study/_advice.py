"""Slips that only show when several keys are read together."""

from collections.abc import Iterator

from pavopt.lifecycle import LifeCycle
from pavopt.lifecycle.stages import random_inputs
from pavopt.study._fields import Settings
from pavopt.study._pavements import table_in
from pavopt.uncertainty.quantities import Choice, ChosenMean, choice_of, mean_range

_OF_THE_ROAD = ("pavement.", "load.", "seasons.")


def _costs(settings: Settings, life: LifeCycle) -> Iterator[str]:
    if life.warranty and not life.dearest_claim:
        yield "costs.failure is 0, so the warranty's claims cost nothing."
    if life.costs.failure and not life.warranty:
        yield "costs.failure is not counted, as the study has no warranty."
    if settings["goal"]["kind"] != "evaluate":
        free = [
            path
            for path, spec in life.inputs.items()
            if path.startswith(_OF_THE_ROAD) and choice_of(spec.value) and not spec.unit_cost
        ]
        if any(not (overlay.unit_cost or overlay.fixed_cost) for overlay in life.overlays):
            free.append("overlay")
        if any(isinstance(one.mill, Choice | ChosenMean) and not one.mill_cost for one in life.overlays):
            free.append("overlay.mill")
        mix = ("modulus", "air_voids", "binder_volume")
        free += [f"overlay.{key}" for key in mix if any(choice_of(getattr(one, key)) for one in life.overlays)]
        if free:
            yield f"The optimiser may choose {', '.join(free)} at no cost: no unit_cost applies."


def _traffic(settings: Settings, life: LifeCycle) -> Iterator[str]:
    is_priced = life.has_user_costs or (life.warranty and life.warranty.esals)
    if life.traffic and not ("pavement" in settings or is_priced):
        yield "[traffic] does not change this forecast: a law of condition counts years, and not loads."
    if (traffic := life.traffic) is None or traffic.aadt is None:
        return
    if traffic.trucks is None and mean_range(traffic.aadt)[0] > 15_000:
        yield "traffic.trucks is not given, so every vehicle of traffic.aadt counts as a truck."
    if traffic.axles and traffic.heaviest_axle(life.units) < 11_000:
        yield (
            "traffic.axles has no axle over 11 kips (49 kN). Check that its loads are those of whole groups, "
            "not of wheels."
        )
    if (
        (basis := traffic.equivalency)
        and "pavement" in settings
        and life.road.is_rigid
        and basis.slab_thickness is None
        and basis.structural_number != 5
    ):
        yield "traffic.equivalency.structural_number is not used: a rigid pavement's factors go by slab_thickness."


def _strategy(life: LifeCycle) -> Iterator[str]:
    if not life.strategy:
        return
    menu = life.strategy.treatments
    has_triggers_typed = any(treatment.trigger for treatment in menu)
    if not life.has_triggers and (has_triggers_typed or (life.inspection and not life.warranty)):
        yield "A schedule takes no notice of inspections, so the triggers and [inspection] are not used."
    without_carbon = []
    for treatment in menu:
        overlay, seal = treatment.overlay, treatment.maintenance
        if not ((overlay and overlay.price(1, 1)) or (seal and seal.cost)):
            yield f"treatments.{treatment.name} costs nothing."
        if not (treatment.carbon or (overlay and overlay.unit_carbon)):
            without_carbon.append(treatment.name)
    if without_carbon and life.has_carbon:
        yield f"These treatments are taken to have no carbon: {', '.join(without_carbon)}."


def review(settings: Settings, life: LifeCycle) -> list[str]:
    """Refuse what cannot be meant, before any long work, and return warnings about what may not be."""
    random_inputs(life)  # refuses impossible correlations
    return [
        *_costs(settings, life),
        *_strategy(life),
        *_traffic(settings, life),
        *table_in(settings).advice(settings, life),
    ]
