"""A network's programme of works, as a council would read it. Its parts are in `_programme`."""

from pavopt.report._page import Page, Part
from pavopt.report._programme import details, headline, outlook
from pavopt.report._programme.explorer import explorer_data
from pavopt.report._programme.stored import Found, upgraded
from pavopt.report._programme.tables import all_tables
from pavopt.report._protocol import Kind
from pavopt.report._words import Section

_PLOTS = ("spending", "soundness", "alternatives", "map", "shares", "backlog", "scenarios-[0-9]")
_FILES = [
    *(f"programme-{name}.{kind}" for name in _PLOTS for kind in ("svg", "png")),
    "works.csv",
    "sections.csv",
    "sections.geojson",
    "programme-years.csv",
    "changes.csv",
    "scenario-[0-9]*-works.csv",
]


def sections(found: Found) -> list[Section]:
    found = upgraded(found)
    return [
        Section("", [found["title"]]),
        Section("", [*headline.lead_in_full(found), details.check_words(found)]),
        Section("Warnings", found["warnings"]),
        outlook.scenarios(found),
        outlook.by_year(found),
        outlook.targets(found),
        details.changes(found),
        details.by_treatment(found),
        outlook.beside_baselines(found),
        Section("Left out", [f"Row {one['row']} ({one['id']}): {one['reason']}" for one in found["left_out"][:10]]),
        Section("Notes", found["notes"]),
    ]


def page(found: Found) -> Page:
    found = upgraded(found)
    comparisons = [outlook.baselines(found), *outlook.other_budgets(found)]
    has_scenarios = bool(scenarios := list(outlook.curves(found)))
    parts: list[Part] = [
        (Section("Warnings", found["warnings"]), {}),
        *(scenarios or comparisons),
        outlook.years(found),
        (outlook.targets(found), {}),
        outlook.backlog(found),
        *details.money_parts(found),
        (details.changes(found), {}),
        *details.map_part(found),
        (details.works(found), {}),
        (details.reasons(found), {}),
        *(comparisons if has_scenarios else ()),
        *details.grounds(found),
    ]
    return Page(
        found["title"] or "Programme of works",
        headline.lead(found),
        parts,
        all_tables(found),
        not found["feasible"],
        f"pavopt {found['version']}",
        template="programme.html",
        script="explorer.js",
        more={"tiles": headline.tiles(found), "data": explorer_data(found), "map": details.MAP, "works": details.WORKS},
    )


KIND = Kind(sections, page=page, files=_FILES)
