"""`pavopt fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pavopt._core.errors import InputError
from pavopt._core.files import as_json
from pavopt.cli._app import (
    STYLE,
    Json,
    TablePath,
    app,
    assignments,
    emit,
    numbers,
    progress_bar,
    show,
    tell,
    tell_warnings,
)
from pavopt.cli._reading import Reading, reads_tables

if TYPE_CHECKING:
    from pavopt.surrogates import Surface
    from pavopt.tables import Table

fit = typer.Typer(
    help="Fit ratings, surface lives, moduli, a calibration, variability, a surface, a fragility or a standard error.",
    **STYLE,
)
app.add_typer(fit, name="fit")

Source = Annotated[
    Path, typer.Argument(metavar="TABLE|STUDY", help="A table, or a mechanistic study (.toml) to solve.")
]
Out = Annotated[Path | None, typer.Option(metavar="FILE", help="Save as JSON here, with the plots beside it.")]
Group = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="Test the fit by leaving out whole groups, such as districts.")
]
Variables = Annotated[
    list[str] | None, typer.Option("--variable", metavar="NAME", help="A variable to use; repeatable. By default, all.")
]
Degree = Annotated[int, typer.Option(help="The polynomial's degree: 1 or 2.")]
KeepAll = Annotated[bool, typer.Option("--keep-all", help="Keep every term: no backward elimination.")]
Runs = Annotated[int, typer.Option(help="For a study: how many structures to solve.")]


def save(path: Path | None, found: Any) -> None:
    from pavopt.report import output

    if path:
        tell(output.save_fit(path, found))


def _tell_notes(table: "Table") -> None:
    for warning in table.warnings:
        tell(f"Warning: {warning}")
    for note in table.notes:
        tell(f"Note: {note}")


@fit.command()
@reads_tables("drop_duplicates")
def variability(
    reading: Reading,
    table: TablePath,
    column: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A column to describe; repeatable. By default, all.")
    ] = None,
    by: Annotated[list[str] | None, typer.Option(metavar="NAME", help="A column to group by; repeatable.")] = None,
    drop_outliers: Annotated[
        bool, typer.Option("--drop-outliers", help="Leave out values beyond 1.5 interquartile ranges.")
    ] = False,
    out: Out = None,
    json: Json = False,
) -> None:
    """Describe measurements, and print lines to paste into a study."""
    from pavopt import data

    found = data.variability(reading.table(table), column, by or (), drop_outliers=drop_outliers)
    show("variability", found, json)
    save(out, found)


@fit.command()
@reads_tables("drop_duplicates")
def surface(
    reading: Reading,
    source: Source,
    response: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The column to fit, or for a study tensile_strain (the default) or compressive_strain."
        ),
    ] = None,
    variable: Variables = None,
    degree: Degree = 2,
    keep_all: KeepAll = False,
    log: Annotated[bool, typer.Option("--log", help="Fit the response's natural logarithm.")] = False,
    after_overlay: Annotated[
        bool, typer.Option("--after-overlay", help="For a study: the strain after an overlay.")
    ] = False,
    runs: Runs = 2000,
    out: Out = None,
    json: Json = False,
) -> None:
    """Fit a response surface to a table, for each age in it, or to the layered solver."""
    from pavopt import data
    from pavopt.report import output

    if source.suffix.lower() == ".toml":
        if variable:
            raise InputError("--variable is for a table. A surface for the solver uses every layer.")
        one = data.surface_from_study(
            source,
            response or "tensile_strain",
            after_overlay=after_overlay,
            runs=runs,
            degree=degree,
            eliminate=not keep_all,
            logarithmic=log,
        )
        fits: dict[float | None, Surface] = {None: one}
    else:
        table = reading.table(source)
        if response is None and "response" not in table:
            raise InputError(f"Say which column to fit with --response. {source} has: {', '.join(table.columns[:30])}.")
        fits = data.surface(
            table, response or "response", variable, degree=degree, eliminate=not keep_all, logarithmic=log
        )
        _tell_notes(table)
    contents = {age: one.to_dict() for age, one in fits.items()}
    several = {"ages": list(contents), "surfaces": list(contents.values())}
    printed = "\n\n".join(output.text("surface", one, age) for age, one in fits.items())
    emit(as_json(several if len(fits) > 1 else next(iter(contents.values()))).rstrip() if json else printed)
    for age, one in fits.items():
        save(out.with_name(f"{out.stem}-age-{age:g}{out.suffix or '.json'}") if out and len(fits) > 1 else out, one)


@fit.command()
@reads_tables()
def reliability(
    reading: Reading,
    table: TablePath,
    limit: Annotated[float, typer.Option(help="A run fails when its response reaches this.")],
    response: Annotated[str, typer.Option(metavar="NAME", help="The column of results.")] = "response",
    json: Json = False,
) -> None:
    """Count failures in a filled-in Latin hypercube, for each age in it."""
    from pavopt import data

    found = data.direct_reliability(reading.table(table), response, limit)
    show("direct-reliability", found, json)


@fit.command()
@reads_tables("drop_duplicates")
def fragility(
    reading: Reading,
    source: Source,
    variable: Variables = None,
    esals: Annotated[str, typer.Option(metavar="NAME", help="The column of traffic carried.")] = "esals",
    failed: Annotated[
        str, typer.Option(metavar="NAME", help="The column of outcomes: 1 failed, 0 survived.")
    ] = "failed",
    mode: Annotated[str, typer.Option(help="The failure mode; for a study fatigue, rutting or system.")] = "fatigue",
    degree: Degree = 2,
    keep_all: KeepAll = False,
    runs: Runs = 5000,
    out: Out = None,
    json: Json = False,
) -> None:
    """Fit fragility curves to observed outcomes, or to ones simulated from a study."""
    from pavopt import data

    if source.suffix.lower() == ".toml":
        found = data.fragility_from_study(source, variable, mode=mode, runs=runs, degree=degree, eliminate=not keep_all)
    else:
        table = reading.table(source)
        found = data.fragility(
            table, variable, esals=esals, failed=failed, degree=degree, eliminate=not keep_all, mode=mode
        )
        _tell_notes(table)
    show("fragility", found, json)
    save(out, found)


@fit.command("distress-error")
@reads_tables("drop_duplicates")
def distress_error(
    reading: Reading,
    table: TablePath,
    distress: Annotated[str, typer.Option(metavar="NAME", help="Which distress, such as asphalt_rutting.")],
    predicted: Annotated[str, typer.Option(metavar="NAME", help="The column of predictions.")] = "predicted",
    measured: Annotated[str, typer.Option(metavar="NAME", help="The column of measurements.")] = "measured",
    form: Annotated[
        str | None,
        typer.Option(help="linear, quadratic, power, saturating or sigmoid; by default the national curve's."),
    ] = None,
    bins: Annotated[int | None, typer.Option(help="The number of equally full groups.")] = None,
    edges: Annotated[
        str | None, typer.Option(metavar="0.1,0.2", help="The edges between groups, in place of --bins.")
    ] = None,
    out: Out = None,
    json: Json = False,
) -> None:
    """Calibrate a standard-error curve from predicted and measured pairs."""
    from pavopt import data

    pairs = reading.table(table)
    curve = data.distress_error(
        pairs,
        distress,
        predicted=predicted,
        measured=measured,
        form=form,
        bins=numbers("--edges", edges) if edges else bins,
    )
    _tell_notes(pairs)
    show("distress-error", curve, json)
    save(out, curve)


@fit.command()
@reads_tables()
def calibration(
    reading: Reading,
    table: Annotated[
        Path, typer.Argument(metavar="SECTIONS", help="A table of cases, with sound_esals and failed_esals.")
    ],
    study: Annotated[Path, typer.Option("--study", metavar="STUDY", help="The study whose keys the table sets.")],
    mode: Annotated[
        str | None, typer.Option(help="The failure mode that was surveyed; by default the model's first.")
    ] = None,
    group: Group = None,
    out: Out = None,
    json: Json = False,
) -> None:
    """Fit a model's factor and its own error to sections that were seen sound or failed."""
    from pavopt import data

    found = data.calibration(reading.table(table), study, mode, group=group)
    show("calibration", found, json)
    save(out, found)


@fit.command()
@reads_tables()
def moduli(
    reading: Reading,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A Dynatest F25, Sweco or JILS file, or a table of drops.")
    ],
    study: Annotated[
        Path, typer.Option("--study", metavar="STUDY", help="The study that gives the layers and the units.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write sections.csv, the result and report.html here.")
    ] = None,
    json: Json = False,
    fix: Annotated[
        list[str] | None, typer.Option(metavar="LAYER", help="A layer that keeps the study's modulus; repeatable.")
    ] = None,
    bedrock: Annotated[
        str | None, typer.Option(metavar="DEPTH|auto", help='The depth of rock below the surface, such as "3 m".')
    ] = None,
    plate_radius: Annotated[
        str | None, typer.Option(metavar="R", help="The plate's radius, if the file has none.")
    ] = None,
    offsets: Annotated[
        str | None, typer.Option(metavar="R1,R2,...", help="The sensors' distances from the load, in the file's order.")
    ] = None,
    air_temperature: Annotated[
        str | None, typer.Option(metavar="T", help="The mean air temperature of the day before, for BELLS3.")
    ] = None,
    factor: Annotated[
        list[str] | None, typer.Option(metavar="LAYER=F", help="From a field modulus to a laboratory one; repeatable.")
    ] = None,
) -> None:
    """Back-calculate a deflection survey, and split it into sections for a sweep."""
    from pavopt import data
    from pavopt.report import output

    if out:
        output.claim(out, "moduli")
    with progress_bar() as progress:
        found = data.moduli(
            file,
            study,
            fix=fix or (),
            bedrock=bedrock,
            plate_radius=plate_radius,
            offsets=offsets.split(",") if offsets else None,
            air_temperature=air_temperature,
            factors={name: numbers("--factor", value)[0] for name, value in assignments("--factor", factor).items()},
            progress=progress,
            sheet=reading.sheet,
            encoding=reading.encoding,
            decimal=reading.decimal,
        )
    show("moduli", found, json)
    tell_warnings(found["warnings"], json)
    if out:
        output.store(found, out)
        tell(f"Wrote {out / 'sections.csv'} and {out / 'report.html'}")
