"""What a reliability rests on, for the report."""

from collections.abc import Iterator

from pavopt.lifecycle.analysis import Analysis


def assumptions(analysis: Analysis) -> Iterator[str]:
    life = analysis.life
    for part in analysis.parts:
        yield from part.assumptions()
    if not life.is_fixed:
        yield (
            "Reliability is the chance that one uniform piece of the road has not failed in any mode. "
            "Only the inputs that are given a scatter count toward it, and the others are taken as exact."
        )
        yield (
            f"Each random input keeps one value for the road's whole life, and they are independent"
            f"{', except for the correlations given' * bool(life.correlation)}."
        )
    if life.traffic:
        yield (
            "Traffic falls back to the first year's after each action, which understates the risk."
            if life.traffic.clock == "restart"
            else "Traffic grows at one compound rate throughout, and its mix of vehicles does not change."
        )
    if life.overlays:
        yield "Overlays are laid in the planned years, whatever the road's state is then."
    if cover := life.warranty:
        if cover.kind == "short-term":
            yield "The warranty pays for each section's first failure only."
        elif cover.renews:
            yield "A repair makes a section new at the year's end, by the same builder and under the same traffic."
        else:
            yield "A warranty repair puts the road back as it was just before it failed, and no better."
        if len(set(life.remedies.values())) > 1:
            yield "Where an inspection finds a section past several limits, only the dearest remedy is paid."
