"""What a law says in words: what it assumes, and reasons to doubt it. By default it says next to nothing."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from pavopt._core.errors import plural
from pavopt.condition.treatments import Action, Schedule

if TYPE_CHECKING:
    from pavopt.condition.sections import Sections


class Advice:
    def assumption(self) -> str:
        """For the report: what failure means, and what the law leaves out."""
        return "The surface follows a law that the script gave."

    def seal_assumption(self, seal: Action) -> str:
        return "That law says what a seal does."

    def failed_already(self) -> str | None:
        """If its own section is past a limit, a clause that says so."""
        return None

    def of_fit(self) -> Iterator[str]:
        yield from ()

    def of_treatment(self, treatment: Action) -> Iterator[str]:
        """In whatever year."""
        yield from ()

    def of_plan(self, schedule: Schedule, horizon: int) -> Iterator[str]:
        """One plan, for its own section."""
        yield from ()

    def of_network(self, sections: "Sections") -> Iterator[str]:
        """Some sections' own ratings and factors."""
        yield from ()

    def of_horizon(self, horizon: int) -> Iterator[str]:
        """A network's forecast over so many years."""
        yield from ()

    def loss_at_half_thickness(self, overlay: Action) -> float:
        """The share of its life that an overlay would lose."""
        return 0.0


def inherited(warning: str) -> str:
    return f"From the law's fit: {warning}"


def in_years(years: Any) -> str:
    return f"{plural('year', len(years))} {', '.join(f'{year:.3g}' for year in years)}"
