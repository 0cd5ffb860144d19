"""The commands that work on study files."""

from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from pavopt._core.errors import InputError, one_of, plural
from pavopt._core.files import as_json, write_atomically
from pavopt.cli._app import (
    INFEASIBLE,
    Json,
    Sets,
    StudyPath,
    app,
    emit,
    progress_bar,
    require_new,
    show,
    study_values,
    tell,
    tell_warnings,
)

KINDS = (
    "overlay",
    "new-road",
    "concrete",
    "comparison",
    "irc-37",
    "ratings",
    "condition",
    "strategy",
    "contract",
    "short-term",
    "long-term",
    "maintenance",
    "programme",
)
Workers = Annotated[int | None, typer.Option(metavar="N", help="Local processes; by default one for each core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="An existing Dask scheduler.")]


@app.command()
def run(
    study: StudyPath,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write result.json, tables, plots and report.html here.")
    ] = None,
    sets: Sets = None,
    json: Json = False,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from your own interrupted run in --out.")] = False,
) -> None:
    """Evaluate or optimise a study, and check the answer by simulation."""
    from pavopt import report
    from pavopt.report import output
    from pavopt.study import load

    loaded = load(study, study_values(sets))
    if resume and not out:
        raise InputError("--resume needs --out, the folder that the interrupted run was writing to.")
    if out:
        output.claim(out, "result")
        if resume and not any(out.glob("checkpoint-*")):
            tell(f"{out} has no checkpoint, so the run starts from the beginning.")
    with progress_bar() as progress:
        result = loaded.run(progress=progress, checkpoints=out, resume=resume)
    try:
        if out:
            report.write(result, out)
            tell(f"Wrote {out / 'report.html'}")
    finally:  # the answer is shown even if it cannot be saved
        emit(as_json(result.to_dict()).rstrip() if json else report.summary(result))
        tell_warnings(result.warnings, json)
    if not result.feasible:
        raise typer.Exit(INFEASIBLE)


@app.command()
def compare(
    studies: Annotated[
        list[Path], typer.Argument(metavar="STUDY...", help="Several study files, or one with [[alternatives]].")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write compare.json, tables, plots and report.html here.")
    ] = None,
    sets: Sets = None,
    json: Json = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Solve several alternatives, and say which costs least over its life and how sure that is."""
    import pavopt

    with progress_bar() as progress:
        found = pavopt.compare(
            studies, out=out, values=study_values(sets), workers=workers, scheduler=scheduler, progress=progress
        )
    show("compare", found, json)
    tell_warnings(found["warnings"], json)
    if out:
        tell(f"Wrote {out / 'report.html'}")
    if any(one["status"] == "error" for one in found["alternatives"]):
        raise typer.Exit(1)
    if not found["feasible"]:
        raise typer.Exit(INFEASIBLE)


@app.command()
def new(
    kind: Annotated[
        str,
        typer.Argument(
            help="overlay, new-road, concrete, comparison, irc-37, ratings, condition, strategy, programme, or a "
            "warranty: contract, short-term, long-term or maintenance."
        ),
    ],
    file: Annotated[Path | None, typer.Argument(help="Where to write it; by default it is printed.")] = None,
) -> None:
    """Write a commented study to start from."""
    kind = kind.lower().removesuffix("-warranty").replace("irc37", "irc-37")
    one_of("KIND", kind, KINDS)
    text = resources.files("pavopt.cli").joinpath("templates", f"{kind}.toml").read_text("utf-8")
    if file is None:
        emit(text, end="")
        return
    require_new(file)
    write_atomically(file, text)
    commands = {"programme": f"programme {file} --out DIR", "comparison": f"compare {file} --out DIR"}
    tell(f"Wrote {file}. Edit it, then: pavopt {commands.get(kind, f'run {file}')}")


@app.command()
def keys(
    path: Annotated[str, typer.Argument(help="A key or a table, such as overlay.mill; by default all.")] = "",
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the manual's tables.")] = False,
) -> None:
    """Explain the keys of a study or a programme: meaning, unit, default, range and models."""
    from pavopt.report import output
    from pavopt.study.keys import every_key

    found = every_key(path)
    emit(output.keys_in_markdown(found) if markdown else output.text("keys", found))


@app.command()
def response(study: StudyPath, sets: Sets = None, json: Json = False) -> None:
    """Show stresses, strains and the deflection basin, at the means."""
    from pavopt.study import load

    found = load(study, study_values(sets)).response()
    show("response", found, json)


@app.command()
def sweep(
    config: Annotated[Path, typer.Argument(metavar="SWEEP", help="A sweep file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder, or this sweep's own to go on with.")],
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a study over a grid of values or a table of cases."""
    from pavopt.report import output
    from pavopt.sweep.running import run_sweep

    with progress_bar() as progress:
        record, ran = run_sweep(config, out, workers, scheduler, progress)
    show("sweep", content := record.to_dict(), json=False)
    output.draw(content, out)
    tell(f"Ran {ran:,} new {plural('case', ran)}. Wrote {out / 'cases.csv'} and {out / 'report.html'}")
    if any(row["status"] == "error" for row in record.rows):
        raise typer.Exit(1)
    if record.network and not record.network["feasible"]:
        raise typer.Exit(INFEASIBLE)


@app.command()
def programme(
    config: Annotated[Path, typer.Argument(metavar="FILE", help="A programme file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder, or this programme's own to go on with.")],
    json: Json = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Choose which sections get which treatment in which year, under yearly budgets."""
    from pavopt.programme import plan

    with progress_bar() as progress:
        found = plan(config, out, workers=workers, scheduler=scheduler, progress=progress)
    show("programme", found, json)
    tell_warnings(found["warnings"], json)
    tell(f"Wrote {out / 'works.csv'}, {out / 'programme.xlsx'} and {out / 'report.html'}")
    if not found["feasible"]:
        raise typer.Exit(INFEASIBLE)


@app.command()
def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that --out wrote.")]) -> None:
    """Draw the page, plots and tables again from a stored result."""
    from pavopt.report import redraw

    tell(f"Wrote {redraw(folder)}")
