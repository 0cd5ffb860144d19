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
        has_tiers = len(life.terms.tiers) > 1
        if cover.kind == "short-term":
            yield f"The warranty pays for each section's first failure only{', under each clause' * has_tiers}."
        elif cover.renews:
            yield "A repair lays the surface anew at the year's end, by the same builder and under the same traffic."
        else:
            yield "A warranty repair puts the road back as it was just before it failed, and no better."
        if has_tiers and life.terms.is_minimal:
            yield "Each clause's failures are counted apart, as a patch mends nothing else."
        elif has_tiers:
            yield (
                "A remedy mends its own mode, and those that its clause renews: by default, all whose remedies cost "
                "no more. Those are not paid for as well."
            )
        if not life.terms.is_found_at_once.all():
            yield "A claim is made where an inspection reads a limit, and its error is new each time."
