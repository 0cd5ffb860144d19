"""The commands that exchange tables with outside programs."""

from pathlib import Path
from typing import Annotated

import typer

from pavopt.cli._app import (
    Json,
    Sets,
    StudyPath,
    TablePath,
    app,
    assignments,
    emit,
    numbers,
    require_new,
    show,
    study_values,
    tell,
    tell_warnings,
)
from pavopt.cli._reading import Reading, reads_tables


@app.command("plan-runs")
def plan_runs(
    study: StudyPath,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A new CSV file; by default it is printed.")] = None,
    design: Annotated[str | None, typer.Option(help="factorial, or latin-hypercube (the default with --runs).")] = None,
    levels: Annotated[int, typer.Option(help="A factorial's levels: 2 or 3.")] = 3,
    spread: Annotated[
        float, typer.Option(help="Standard deviations from the mean to a factorial's outer levels.")
    ] = 1.0,
    runs: Annotated[int | None, typer.Option(help="A Latin hypercube's size.  [default: 100]")] = None,
    ages: Annotated[
        str | None, typer.Option(metavar="5,10,20", help="Repeat each run at these ages, in years.")
    ] = None,
    response: Annotated[str, typer.Option(help="The name of the empty column for the results.")] = "response",
    sets: Sets = None,
) -> None:
    """Write a factorial or a Latin hypercube of runs for an outside program."""
    from pavopt import data
    from pavopt._core.csv_files import csv_file, write_csv

    require_new(out)
    design = design or ("factorial" if runs is None else "latin-hypercube")
    rows = data.plan_runs(
        study,
        design,
        levels=levels,
        spread=spread,
        runs=100 if runs is None else runs,
        ages=numbers("--ages", ages) if ages else (),
        response=response,
        values=study_values(sets),
    )
    if out is None:
        emit(csv_file(rows).decode("utf-8-sig").replace("\r\n", "\n"), end="")
        return
    write_csv(out, rows)
    tell(f"Wrote {rows[-1]['run']:,} runs to {out}. Fill in {response}, then use pavopt fit surface.")


@app.command()
@reads_tables()
def distress(
    reading: Reading,
    table: TablePath,
    pavement: Annotated[str, typer.Option(help="flexible, jpcp or crcp.")],
    reliability: Annotated[str, typer.Option(metavar="R", help="The design reliability, as 0.9 or 90%.")] = "0.9",
    limit: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help='A limit, such as "total_rutting=19 mm"; repeatable.')
    ] = None,
    thermal_level: Annotated[int, typer.Option(help="The thermal cracking analysis's level: 1, 2 or 3.")] = 3,
    iri: Annotated[
        str | None, typer.Option(metavar="MODEL", help="A flexible pavement's IRI model, such as granular-base.")
    ] = None,
    inputs: Annotated[
        list[str] | None,
        typer.Option("--input", metavar="NAME=VALUE", help="A constant for IRI, such as initial_iri=1.0; repeatable."),
    ] = None,
    error_curve: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A curve from fit distress-error; repeatable.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the result, its plots and report.html here.")
    ] = None,
    json: Json = False,
) -> None:
    """Apply the MEPDG's design reliability to predicted distresses."""
    from pavopt import data
    from pavopt.report import output
    from pavopt.study.values import RELIABILITY, Mistake

    try:
        level = RELIABILITY.number(reliability, "us")
    except Mistake as mistake:
        raise typer.BadParameter(f"--reliability{mistake}") from None
    found = data.distress(
        reading.table(table),
        pavement.lower(),
        level,
        assignments("--limit", limit),
        thermal_level=thermal_level,
        iri=iri,
        inputs=assignments("--input", inputs),
        error_curves=error_curve or (),
    )
    show("distress", found, json)
    tell_warnings(found["warnings"], json)
    if out:
        output.store(found, out)
        tell(f"Wrote {out / 'report.html'}")
