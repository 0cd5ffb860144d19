"""How often did a warranty's bounds on the failed sections hold, on real jobs?

TABLE has a row for each survey: section, site, built, surveyed and the ratings, in m/km, mm and percent. It may have
kind and thickness. A job is five or more sections of one site that were laid within a year. Each job is priced by a
law that was fitted without its site, unless --law names one.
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


class Job(NamedTuple):
    site: str
    kind: str
    thickness: float  # NaN if it is not known
    years: int
    sections: int
    failed: int


def surfaces_of(surveys: pd.DataFrame, limits: dict[str, float]) -> pd.DataFrame:
    """A row for each surface: the age to which it was watched, and that at which it was first found past a limit."""
    age = surveys.surveyed - surveys.built
    is_past = (surveys[list(limits)] >= pd.Series(limits)).any(axis=1)
    rows = surveys.assign(watched=age, failed_at=age.where(is_past))[age >= 0]
    rules = {"thickness": "first", "watched": "max", "failed_at": "min"}
    return rows.groupby(["site", "kind", "built", "section"], as_index=False).agg(rules)


def jobs_of(surfaces: pd.DataFrame, years: int) -> Iterator[Job]:
    """A job is covered for `years`, or for as long as half its sections were watched."""
    laying = (surfaces.groupby(["site", "kind"]).built.diff().fillna(np.inf) > 1).cumsum()
    for _, laid in surfaces[surfaces.kind != "seal"].groupby(laying):
        cover = min(years, round(laid.watched.median()))
        failed = laid.failed_at <= cover + 0.5
        known = failed | (laid.watched >= cover - 0.5)
        if known.sum() >= FEWEST_SECTIONS and cover >= FEWEST_YEARS:
            site, kind = laid.site.iloc[0], laid.kind.iloc[0]
            yield Job(site, kind, laid.thickness.mean(), cover, int(known.sum()), int(failed.sum()))


def priced(job: Job, law: dict[str, Any], limits: dict[str, float], correlation: float) -> dict[str, Any]:
    """The cash of a warranty that pays 1 for each failed section."""
    overlay = {"year": 0, "resets": job.kind} | ({} if np.isnan(job.thickness) else {"thickness": job.thickness})
    study = {
        "units": "si",
        "years": job.years,
        "condition": law | {"ratings": {name: {"limit": limit} for name, limit in limits.items()}},
        "warranty": {"kind": "short-term", "sections": job.sections, "correlation": correlation},
        "costs": {"quantity": job.sections, "failure": 1},
    }
    return pavopt.load(study | ({} if job.kind == "new" else {"overlay": overlay})).run().warranty["cash"]


def laws_without(surveys: pd.DataFrame, names: list[str], group: str, folds: int) -> dict[str, dict[str, Any]]:
    """By site: a law from the other folds. The groups are dealt to the folds in their sorted order."""
    fold, laws = pd.factorize(surveys[group], sort=True)[0] % folds, {}
    for number in range(folds):
        with tempfile.TemporaryDirectory() as folder:
            others = surveys[fold != number].rename(columns={"thickness": "thickness (mm)"})
            others.to_csv(table := Path(folder, "others.csv"), index=False)
            law = data.ratings(table, names, scales=dict.fromkeys(names, (0, None)))
        laws |= {site: {"law": law} for site in surveys.site[fold == number]}
    return laws


def read(path: str, needed: list[str]) -> pd.DataFrame:
    surveys = pd.read_csv(path, dtype={"section": str, "site": str}).rename(columns={"thickness (mm)": "thickness"})
    if missing := [name for name in ["section", "site", "built", "surveyed", *needed] if name not in surveys]:
        raise SystemExit(f"{path} has no column {', '.join(missing)}.")
    return surveys.assign(kind=surveys.get("kind", "new"), thickness=surveys.get("thickness", np.nan))


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table")
    parser.add_argument("--limit", action="append", metavar="RATING=VALUE", help=f"by default {', '.join(LIMITS)}")
    parser.add_argument("--years", type=int, default=7, help="of the cover")
    parser.add_argument("--law", help="a file from `pavopt fit ratings`, or ltpp-asphalt")
    parser.add_argument("--group", default="site", help="the column by which whole groups are kept out of a fit")
    parser.add_argument("--folds", type=int, default=3)
    given = parser.parse_args(words)

    limits = {name: float(value) for name, value in (pair.split("=") for pair in given.limit or LIMITS)}
    surveys = read(given.table, [*limits, given.group])
    if not (jobs := list(jobs_of(surfaces_of(surveys, limits), given.years))):
        raise SystemExit(f"No site has {FEWEST_SECTIONS} sections laid together and watched for {FEWEST_YEARS} years.")
    if given.law:
        laws = {site: {"name": given.law} for site in surveys.site}
    else:
        laws = laws_without(surveys, list(limits), given.group, given.folds)

    failed, sections = np.transpose([(job.failed, job.sections) for job in jobs])
    print(f"{len(jobs)} jobs of {sections.sum()} sections, of which {failed.sum()} failed.")
    for label, correlation in (("Independent", 0.0), ("Correlated", 0.6)):
        cash = pd.DataFrame([priced(job, laws[job.site], limits, correlation) for job in jobs])
        held = ", ".join(f"the {level}% bound on {(failed <= cash[f'p{level}'].round()).sum()}" for level in LEVELS)
        print(f"{label}: {cash['mean'].sum():.0f} failures were expected. Jobs on which it held: {held}.")


if __name__ == "__main__":
    main()
