"""The commands on histories of ratings."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pavopt.cli._app import Json, app, assignments, progress_bar, show, tell, tell_warnings
from pavopt.cli._fit import Group, Out, fit, save
from pavopt.cli._reading import Reading, reads_tables

if TYPE_CHECKING:
    from pavopt.tables import Table

SurveyPaths = Annotated[list[Path], typer.Argument(metavar="SURVEYS...", help="Tables of ratings by section and date.")]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="KEY=HEADER",
        help="Your header for a key, as in surveyed=Date; repeatable. Two for section are one id together. {year} "
        "matches a column for each year.",
    ),
]
Missing = Annotated[
    list[str] | None, typer.Option(metavar="VALUE", help="A code for a blank, such as 999; repeatable.")
]
WorksPaths = Annotated[
    list[Path] | None,
    typer.Option("--works", metavar="FILE", help="A table of works: section, built, kind and perhaps thickness."),
]
WorksSheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of the workbook that --works names.")]


def open_surveys(paths: Sequence[Path], columns: Sequence[str] | None, reading: Reading) -> list["Table"]:
    from pavopt.surveys.reading import open_tables
    from pavopt.tables.reading import Options

    id_headers = tuple(
        header for key, headers in column_map(columns).items() if key.lower() == "section" for header in headers
    )
    return open_tables(paths, Options(**reading._asdict(), id_headers=id_headers))


def column_map(items: Sequence[str] | None) -> dict[str, list[str]]:
    """A key may have several headers, where the files differ."""
    headers: dict[str, list[str]] = {}
    for item in items or ():
        for key, header in assignments("--column", [item]).items():
            headers.setdefault(key, []).append(header)
    return headers


@fit.command()
@reads_tables("dates")
def ratings(
    reading: Reading,
    surveys: SurveyPaths,
    rating: Annotated[list[str], typer.Option(metavar="NAME", help="A column of ratings; repeatable.")],
    scale: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=BEST:WORST", help="Such as pci=100:0, or iri=0: with no worst. By default, from the data."
        ),
    ] = None,
    family: Annotated[
        str | None, typer.Option(metavar="HEADER", help="Fit a law for each value of this column.")
    ] = None,
    factor: Annotated[
        list[str] | None,
        typer.Option(metavar="HEADER", help="A number that scales the pace, such as traffic; repeatable."),
    ] = None,
    works: WorksPaths = None,
    works_sheet: WorksSheet = None,
    group: Group = None,
    column: Columns = None,
    missing: Missing = None,
    out: Out = None,
    json: Json = False,
) -> None:
    """Fit how ratings such as PCI or roughness worsen, and test the fit on what it never saw."""
    from pavopt import data

    with progress_bar() as progress:
        found = data.ratings(
            open_surveys(surveys, column, reading),
            rating,
            works=open_surveys(works, column, reading._replace(sheet=works_sheet)) if works else None,
            scales=assignments("--scale", scale),
            family=family,
            factors=factor or (),
            group=group,
            columns=column_map(column),
            missing=missing or (),
            progress=progress,
        )
    show("ratings", found, json)
    tell_warnings(found["warnings"], json)
    save(out, found)


@fit.command()
@reads_tables("dates")
def condition(
    reading: Reading,
    surveys: SurveyPaths,
    limit: Annotated[float, typer.Option(help="The rating at which a surface has failed.")],
    column: Columns = None,
    missing: Missing = None,
    group: Group = None,
    out: Out = None,
    json: Json = False,
) -> None:
    """Fit how long surfaces last, by age and by rating, to a history of surveys."""
    from pavopt import data

    tables = open_surveys(surveys, column, reading)
    found = data.condition(tables, limit, group=group, columns=column_map(column), missing=missing or ())
    show("condition", found, json)
    save(out, found)


@app.command()
@reads_tables("dates")
def forecast(
    reading: Reading,
    surveys: SurveyPaths,
    law: Annotated[str, typer.Option("--law", metavar="LAW", help="A file from fit ratings, or ltpp-asphalt.")],
    to: Annotated[int, typer.Option(metavar="YEAR", help="The last year to forecast.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write forecast.csv, forecast.json and report.html here.")],
    works: WorksPaths = None,
    works_sheet: WorksSheet = None,
    column: Columns = None,
    missing: Missing = None,
    json: Json = False,
) -> None:
    """Forecast each section's ratings, left alone or under a list of works, and the network's mean."""
    from pavopt import data
    from pavopt.report import output

    output.claim(out, "forecast")
    with progress_bar() as progress:
        tables = open_surveys(surveys, column, reading)
        listed = open_surveys(works, column, reading._replace(sheet=works_sheet)) if works else None
        found = data.forecast(
            tables, law, to, works=listed, columns=column_map(column), missing=missing or (), progress=progress
        )
        progress("Writing the forecast", 0.9)
        output.write(found, out)
    show("forecast", found, json)
    tell_warnings(found["warnings"], json)
    tell(f"Wrote {out / 'forecast.csv'} and {out / 'report.html'}")
