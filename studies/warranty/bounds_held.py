"""How often did a warranty's bounds on the failed sections hold, on real jobs?

TABLE has a row for each survey: section, site, built, surveyed and the ratings, in m/km, mm and percent. It may have
kind and thickness. A job is five or more sections of one site that were laid within a year. Each job is priced on its
own old road and its own interval between surveys, by a law that was fitted without its site, unless --law names one.
"""

import argparse
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import pavopt
from pavopt import data

LIMITS = ("iri=1.6", "rutting=10", "cracking=20")
LEVELS = (90, 95, 99)
FEWEST_SECTIONS, FEWEST_YEARS = 5, 3
SURFACE = ["site", "kind", "built", "section"]
RECENT_YEARS = 3  # of a survey of the old road


class Job(NamedTuple):
    site: str
    kind: str  # the commonest among its sections
    thickness: float  # NaN if it is not known
    years: int
    every: int  # years between surveys
    old_road: dict[str, float]  # the median ratings before the works, where they were surveyed
    old_age: float
    sections: int
    failed: int


def old_road_of(surface: pd.Series, surveys: pd.DataFrame, names: list[str]) -> pd.Series:
    """The last of each rating before a surface was laid, and the age of the one that it covered."""
    own = surveys[(surveys.section == surface.section) & ~(surveys.built >= surface.built)].sort_values("surveyed")
    recent = own[own.surveyed.between(surface.built - RECENT_YEARS, surface.built)]
    return pd.Series({**recent[names].ffill().tail(1).max(), "old_age": surface.built - own.built.max()})


def surfaces_of(surveys: pd.DataFrame, limits: dict[str, float]) -> pd.DataFrame:
    """A row for each surface: the age to which it was watched, and that at which it was first found past a limit."""
    age = surveys.surveyed - surveys.built
    is_past = (surveys[list(limits)] >= pd.Series(limits)).any(axis=1)
    rows = surveys.assign(watched=age, failed_at=age.where(is_past))[age >= 0]
    rules = {"thickness": "first", "work": "first", "watched": "max", "failed_at": "min"}
    surfaces = rows.groupby(SURFACE, as_index=False).agg(rules)
    return surfaces.join(surfaces.apply(old_road_of, axis=1, args=(surveys, list(limits))))


def interval_of(laid: pd.DataFrame, surveys: pd.DataFrame, names: list[str], cover: int) -> int:
    """The whole years between inspections that give about as many readings as those surfaces had in their cover."""
    own = surveys.merge(laid[SURFACE])
    readings = own[(own.surveyed - own.built).between(0, cover + 0.5)][names].count().mean() / len(laid)
    return int(np.clip(round(cover / readings), 1, cover))


def jobs_of(surveys: pd.DataFrame, limits: dict[str, float], years: int) -> Iterator[Job]:
    """A job is covered for `years`, or for as long as half its sections were watched."""
    surfaces, names = surfaces_of(surveys, limits), list(limits)
    laying = (surfaces.groupby(["site", "kind"]).built.diff().fillna(np.inf) > 1).cumsum()
    for _, laid in surfaces[surfaces.kind != "seal"].groupby(laying):
        cover = min(years, round(laid.watched.median()))
        failed = laid.failed_at <= cover + 0.5
        known = laid[failed | (laid.watched >= cover - 0.5)]
        if len(known) < FEWEST_SECTIONS or cover < FEWEST_YEARS:
            continue
        yield Job(
            site=known.site.iloc[0],
            kind=known.work.mode()[0],
            thickness=known.thickness.mean(),
            years=cover,
            every=interval_of(known, surveys, names, cover),
            old_road=known[names].dropna(axis=1, how="all").median().to_dict(),
            old_age=known.old_age.max(),
            sections=len(known),
            failed=int(failed.sum()),
        )


def priced(job: Job, law: dict[str, Any], limits: dict[str, float], correlation: float) -> dict[str, Any]:
    """A warranty that pays 1 for each section that fails after it is accepted."""
    ratings = {name: {"limit": limit} for name, limit in limits.items()}
    study = {
        "units": "si",
        "years": job.years,
        "condition": law | {"ratings": ratings},
        "warranty": {"kind": "short-term", "sections": job.sections, "correlation": correlation},
        "inspection": {"every": job.every},
        "costs": {"quantity": job.sections, "failure": 1},
    }
    settings: dict[str, Any] = {}
    if job.kind != "new":
        settings |= {"overlay.year": 0, "overlay.kind": job.kind}
        settings |= {} if np.isnan(job.thickness) else {"overlay.thickness": job.thickness}
        settings |= {f"condition.ratings.{name}.now": now for name, now in job.old_road.items()}
        settings |= {"condition.age": job.old_age} if job.old_road and job.old_age > 0 else {}
    return pavopt.load(study, settings).run().warranty


def laws_without(
    surveys: pd.DataFrame, works: str | None, names: list[str], group: str, folds: int
) -> dict[str, dict[str, Any]]:
    """By site: a law from the other folds. The groups are dealt to the folds in their sorted order."""
    fold, laws = pd.factorize(surveys[group], sort=True)[0] % folds, {}
    for number in range(folds):
        with tempfile.TemporaryDirectory() as folder:
            others = surveys[fold != number].drop(columns="work").rename(columns={"thickness": "thickness (mm)"})
            others.to_csv(table := Path(folder, "surveys.csv"), index=False)
            their_works = works and Path(folder, "works.csv")
            if their_works:
                every = pd.read_csv(works, dtype=str)
                every[every.section.isin(others.section)].to_csv(their_works, index=False)
            law = data.ratings(table, names, works=their_works, scales=dict.fromkeys(names, (0, None)))
        laws |= {site: {"law": law} for site in surveys.site[fold == number]}
    return laws


def read(path: str, works: str | None, needed: list[str]) -> pd.DataFrame:
    """The surveys. `work` is the kind of each one's surface, as the table of works has it."""
    surveys = pd.read_csv(path, dtype={"section": str, "site": str}).rename(columns={"thickness (mm)": "thickness"})
    if missing := [name for name in ["section", "site", "built", "surveyed", *needed] if name not in surveys]:
        raise SystemExit(f"{path} has no column {', '.join(missing)}.")
    surveys = surveys.assign(kind=surveys.get("kind", "new"), thickness=surveys.get("thickness", np.nan))
    if not works:
        return surveys.assign(work=surveys.kind)
    done = pd.read_csv(works, dtype={"section": str}, parse_dates=["built"]).rename(columns={"kind": "work"})
    done = done.assign(built=done.built.dt.year + done.built.dt.dayofyear / 365.25).sort_values("built")
    nearest = {"on": "built", "by": "section", "direction": "nearest", "tolerance": 0.1}
    dated = surveys[["section", "built"]].dropna().drop_duplicates().sort_values("built")
    found = surveys.merge(pd.merge_asof(dated, done[["section", "built", "work"]], **nearest), how="left")
    return found.assign(work=found.work.fillna(found.kind))


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table")
    parser.add_argument("--works", help="a table with section, built (a date) and kind, for the fits")
    parser.add_argument("--limit", action="append", metavar="RATING=VALUE", help=f"by default {', '.join(LIMITS)}")
    parser.add_argument("--years", type=int, default=7, help="of the cover")
    parser.add_argument("--law", help="a file from `pavopt fit ratings`, or ltpp-asphalt")
    parser.add_argument("--group", default="site", help="the column by which whole groups are kept out of a fit")
    parser.add_argument("--folds", type=int, default=3)
    given = parser.parse_args(words)

    limits = {name: float(value) for name, value in (pair.split("=") for pair in given.limit or LIMITS)}
    surveys = read(given.table, given.works, [*limits, given.group])
    if not (jobs := list(jobs_of(surveys, limits, given.years))):
        raise SystemExit(f"No site has {FEWEST_SECTIONS} sections laid together and watched for {FEWEST_YEARS} years.")
    if given.law:
        laws = {site: {"name": given.law} for site in surveys.site}
    else:
        laws = laws_without(surveys, given.works, list(limits), given.group, given.folds)

    failed, sections = np.transpose([(job.failed, job.sections) for job in jobs])
    print(f"{len(jobs)} jobs of {sections.sum()} sections, of which {failed.sum()} failed.")
    for label, correlation in (("Independent", 0.0), ("Correlated", 0.6)):
        warranties = [priced(job, laws[job.site], limits, correlation) for job in jobs]
        cash = pd.DataFrame([warranty["cash"] for warranty in warranties])
        rejected = sections @ [warranty["rejected"] for warranty in warranties]
        held = ", ".join(f"the {level}% bound on {(failed <= cash[f'p{level}'].round()).sum()}" for level in LEVELS)
        expected = f"{cash['mean'].sum():.0f} claims were expected, and {rejected:.0f} rejections"
        print(f"{label}: {expected}. Jobs on which it held: {held}.")


if __name__ == "__main__":
    main()
