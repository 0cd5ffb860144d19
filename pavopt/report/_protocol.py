"""What each kind of result offers, and each topic of a study's report."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pavopt.report._axes import Draw
from pavopt.report._page import Page, Part, Tables
from pavopt.report._words import Section
from pavopt.solving import Result


@dataclass(frozen=True)
class Kind:
    """A kind of result.

    Args:
        sections: Its words, for a terminal.
        plots: For a fit, which is saved as one file: the plots that go beside it.
        page: Its report, from its stored content. A fit's takes the place of its `plots`.
        files: For a kind that fills a folder: the patterns of the files there, beside its JSON and its page.
        needs_own_folder: Whether a folder with anything else in it is refused.
    """

    sections: Callable[..., Sequence[Section]]
    plots: Callable[[Any], Mapping[str, Draw]] = lambda fit: {}
    page: Callable[[Any], Page] | None = None
    files: Sequence[str] = ()
    needs_own_folder: bool = False


@dataclass(frozen=True)
class Topic:
    """One topic of a study's report.

    Args:
        parts: Its words and plots on the page.
        summary: Its words in a terminal.
        tables: Its CSV files.
        plot_names: The patterns of all that its plots may be called.
        table_names: Likewise, for its tables.
    """

    parts: Callable[[Result], Iterable[Part]]
    summary: Callable[[Result], Iterable[Section]] = lambda result: ()
    tables: Callable[[Result], Tables] = lambda result: {}
    plot_names: Sequence[str] = ()
    table_names: Sequence[str] = ()


def file_names(plots: Iterable[str] = (), tables: Iterable[str] = ()) -> list[str]:
    return [*(f"{name}.{suffix}" for name in plots for suffix in ("svg", "png")), *(f"{name}.csv" for name in tables)]
