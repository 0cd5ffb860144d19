"""A network's programme of works, as a council would read it. Its parts are in `_programme`."""

from pavopt.report._page import Page, Part
from pavopt.report._programme import accounts, details, headline, outlook
from pavopt.report._programme.explorer import explorer_data
from pavopt.report._programme.stored import Found, upgraded
from pavopt.report._programme.tables import all_tables
from pavopt.report._programme.workbook import workbook_of
from pavopt.report._protocol import Kind
from pavopt.report._words import Section

_PLOTS = ("spending", "soundness", "alternatives", "map", "shares", "backlog", "funds", "scenarios-[0-9]")
_FILES = [
    *(f"programme-{name}.{kind}" for name in _PLOTS for kind in ("svg", "png")),
    "works.csv",
    "sections.csv",
    "sections.geojson",
    "works.geojson",
    "works.gpkg",
    "programme.xlsx",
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
        *accounts.own_lists(found),
        outlook.by_year(found),
        outlook.targets(found),
        details.changes(found),
        details.by_treatment(found),
        *(section for section, _ in accounts.funds(found)),
        accounts.groups(found),
        accounts.bundling(found),
        outlook.beside_baselines(found),
        Section("Left out", [f"Row {one['row']} ({one['id']}): {one['reason']}" for one in found["left_out"][:10]]),
        Section("Notes", found["notes"]),
    ]


def page(found: Found) -> Page:
    found = upgraded(found)
    comparisons = [outlook.baselines(found), *outlook.other_budgets(found)]
    has_scenarios = bool(scenarios := list(outlook.curves(found)))
    first_chart, *other_charts = scenarios or comparisons
    first_projects = accounts.first_projects(found)
    parts: list[Part] = [
        first_chart,
        (Section("Warnings", headline.warnings_for_all(found)), {}),
        *((section, {}) for section in accounts.own_lists(found)),
        *other_charts,
        outlook.years(found),
        (outlook.targets(found), {}),
        outlook.backlog(found),
        *details.money_parts(found),
        *accounts.funds(found),
        (accounts.groups(found), {}),
        (details.changes(found), {}),
        *details.map_part(found),
        (first_projects, {}),
        (accounts.bundling(found), {}),
        (details.reasons(found), {}),
        *(comparisons if has_scenarios else ()),
        *details.grounds(found),
    ]
    return Page(
        found["title"] or "Programme of works",
        [*headline.lead(found), *headline.count_of_warnings(found)],
        parts,
        all_tables(found),
        not found["feasible"],
        f"pavopt {found['version']}",
        template="programme.html",
        script="explorer.js",
        more={
            "tiles": headline.tiles(found),
            "data": explorer_data(found, len(first_projects.table)),
            "map": details.MAP,
            "works": accounts.WORKS,
        },
        files={"programme.xlsx": workbook_of(found)},
    )


KIND = Kind(sections, page=page, files=_FILES)
