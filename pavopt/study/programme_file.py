"""A programme file's tables and keys. Those that it shares with a sweep are read in `inventory.py`."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field, StrictBool, StrictStr

from pavopt._core.errors import brief
from pavopt._core.limits import MOST_TREATMENTS, MOST_YEARS
from pavopt.study._fields import Amount, Table, Text, TextReader, Whole, in_a_list
from pavopt.study._works import MinAge
from pavopt.study.inventory import TABLE_OPTIONS, table_options
from pavopt.study.values import RELIABILITY, Kind, Mistake, Reader, at, check_keys
from pavopt.tables.reading import Options

MOST_WORKS, MOST_SCENARIOS, MOST_FUNDS = 6, 12, 8
NONE, UNLIMITED = "none", "unlimited"
WORK_KEYS = ("id", "year", "treatment", "cost", "piece")
_AMOUNT = Kind(random=False, chosen=False)
_YEAR = Whole(0, 9200)


@dataclass(frozen=True)
class _ByYear(Reader):
    """One figure, or a list with one for each year."""

    each: Reader
    words: tuple[str, ...] = ()

    def read(self, value: Any, units: str) -> Any:
        if value == math.inf and UNLIMITED in self.words:
            return UNLIMITED
        if isinstance(value, str) and value.strip().lower() in self.words:
            return value.strip().lower()
        if not isinstance(value, list):
            return self.each.read(value, units)
        read = []
        for i, item in enumerate(value):
            with at(i):
                read.append(self.each.read(item, units))
        return read

    def allowed(self, units: str) -> str:
        return ", or ".join(filter(None, [self.each.allowed(units), "a list by year", *self.words]))


class Level(NamedTuple):
    """A target's figure. It is read once its measure is known, which gives it its unit."""

    written: Any
    from_today: int = 0  # 1 if it is added to today's, and −1 if it is taken from it


class _Level(Reader):
    def read(self, value: Any, units: str) -> Level:
        if isinstance(value, str) and (found := re.fullmatch(r"(?i) *today *(?:([-+−])(.+))?", value)):
            return Level((found[2] or "0").strip(), -1 if found[1] in ("-", "−") else 1)
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise Mistake(f' = {brief(value)} must be a number, or such as "5%", "today" or "today + 5".')
        return Level(value)

    def allowed(self, units: str) -> str:
        return 'a number, "today", "today + 5"'


class _Years(Reader):
    def read(self, value: Any, units: str) -> list[int]:
        if isinstance(value, Mapping):
            check_keys(value, ("min", "max"), ("min", "max"))
            value = list(range(_YEAR.read(value["min"]), _YEAR.read(value["max"]) + 1))
        years = [_YEAR.read(year) for year in (value if isinstance(value, list) else [value])]
        if not years or years != sorted(set(years)):
            raise Mistake(" must name some years, each once and in order.")
        return years

    def allowed(self, units: str) -> str:
        return "a year, a list, or { min, max }"


class Source(NamedTuple):
    """One or more files of a table, with the way to read them."""

    files: tuple[str, ...]
    columns: tuple[tuple[str, tuple[str, ...]], ...] = ()  # a key, and its headers
    options: Options = Options()
    works: "Source | None" = None  # a history's


@dataclass(frozen=True)
class _Source(Reader):
    """A file's name alone, or a table that has it under `file_key`, beside `columns` and the options."""

    file_key: str
    keys: tuple[str, ...] | None = None  # that `columns` may have, if they do not depend on the law
    works: "_Source | None" = None  # reads its key `works`, if it has one

    @property
    def _other_keys(self) -> tuple[str, ...]:
        return "columns", *TABLE_OPTIONS, *(["works"] if self.works else [])

    def _columns(self, columns: Any) -> tuple[tuple[str, tuple[str, ...]], ...]:
        listed = {key: in_a_list(headers) for key, headers in columns.items()} if isinstance(columns, Mapping) else {}
        are_headers = all(isinstance(own, list) and {type(one) for one in own} == {str} for own in listed.values())
        if not (isinstance(columns, Mapping) and are_headers):
            raise Mistake(' must be a table of headers, such as { year = "FY" }. An id may have a list of them.')
        if self.keys:
            check_keys(listed, self.keys)
        return tuple((key, tuple(headers)) for key, headers in listed.items())

    def read(self, value: Any, units: str) -> Source | None:
        if value == NONE:
            return None
        table = value if isinstance(value, Mapping) else {self.file_key: value}
        check_keys(table, (self.file_key, *self._other_keys), [self.file_key])
        files, takes_several = in_a_list(table[self.file_key]), self.file_key == "files"
        if not isinstance(files, list) or not files or (len(files) > 1 and not takes_several):
            raise Mistake(f" = {brief(value)} must name a file, in quotes{', or a list of them' * takes_several}.")
        with at("columns"):
            columns = self._columns(table.get("columns", {}))
        with at("works"):
            works = self.works.read(table["works"], units) if self.works and "works" in table else None
        return Source(tuple(TextReader().read(name, units) for name in files), columns, table_options(table), works)

    def allowed(self, units: str) -> str:
        several = "a list, " * (self.file_key == "files")
        return f"a file, {several}or {{ {self.file_key}, {', '.join(self._other_keys)} }}"


_WORKS = _Source("file", WORK_KEYS)


class _Map(Reader):
    """A file's name alone, or a table that has it beside the map's own headers for the id."""

    def read(self, value: Any, units: str) -> Source | None:
        if isinstance(value, Mapping):
            check_keys(value, ("file", "id", "sheet", "encoding"), ["file"])
            value = {"columns": {"id": value["id"]} if "id" in value else {}} | {
                key: own for key, own in value.items() if key != "id"
            }
        return _Source("file", ("id",)).read(value, units)

    def allowed(self, units: str) -> str:
        return "a file, or { file, id, sheet, encoding }"


Names = Annotated[list[StrictStr], BeforeValidator(in_a_list)]
_SHARE = Kind(high=1, fraction=True, random=False, chosen=False)
_BY = "A header, for one such rule in each of its groups, such as wards."


class Bundle(Table):
    street: Annotated[Text, "A header. Blocks with one value in it that meet end to end may be one project."]
    spread: Annotated[
        Any, _AMOUNT, "The widest range of today's rating in a project, for the rating of `measure`. By default any."
    ] = None
    least: Annotated[
        Any, _AMOUNT, "A run of less than this quantity joins its most alike neighbour, even beyond `spread`."
    ] = None
    most: Annotated[Any, _AMOUNT, "The largest quantity that joining may make. By default any."] = None
    ends: Annotated[
        Annotated[list[StrictStr], Field(min_length=2, max_length=2)] | None,
        "Two headers, with each block's cross streets. They serve where there are no shapes.",
    ] = None


class Fund(Table):
    name: Annotated[Text, "As the works list and the page call it. Funds take the place of `programme.budget`."]
    budget: Annotated[Any, _ByYear(_AMOUNT), "Its cash in each year."]
    where: Annotated[Text, "A formula for the sections that it may pay for. By default all."] = None
    treatments: Annotated[Names | None, "The treatments that it may pay for. By default all."] = None


Funds = Annotated[list[Fund], BeforeValidator(in_a_list), Field(max_length=MOST_FUNDS)]


class Limit(Table):
    where: Annotated[Text, "A formula for the sections whose cash it counts. By default all."] = None
    treatment: Annotated[Names | None, "The treatment whose cash it counts, or a list of them. By default all."] = None
    least: Annotated[Any, _ByYear(_AMOUNT), "A floor: one figure for all the years together, or a list."] = None
    most: Annotated[Any, _ByYear(_AMOUNT), "A ceiling, likewise."] = None
    change: Annotated[
        Any, _SHARE, "The most that this cash may rise or fall from one year to the next, as a share of the budget."
    ] = None
    by: Annotated[Text, _BY] = None


class Target(Table):
    measure: Annotated[Text, "A rating's name, for its mean; or `good`, `poor` or `sound`, for that share."]
    least: Annotated[Any, _ByYear(_Level()), "What it must reach at the end of each of its years."] = None
    most: Annotated[Any, _ByYear(_Level()), "What it must not pass."] = None
    where: Annotated[Text, "A formula for the sections that it is for. By default all."] = None
    years: Annotated[Any, _Years(), "When it must hold. By default every year of the programme."] = None
    by: Annotated[Text, _BY] = None


class Programme(Table):
    years: Annotated[int, Whole(1, 50), "The years in which works may be done."]
    first_year: Annotated[int, Whole(0, 9000), "The first of them. Today is its start, in every scenario."] = 0
    id: Annotated[
        list[StrictStr],
        BeforeValidator(in_a_list),
        "The header that names a section, or a list of them. By default `id`, or the row's number.",
    ] = Field([])
    budget: Annotated[
        Any,
        _ByYear(_AMOUNT, (NONE, UNLIMITED)),
        "Cash in each year, for the best `measure`. With none and no funds, the least present value that holds the "
        "targets.",
    ] = None
    measure: Annotated[Text, "What to make best: a rating's name, `good`, `poor` or `sound`. By default `sound`."] = (
        None
    )
    targets: Annotated[
        list[Target], BeforeValidator(in_a_list), Field(max_length=300), "Conditions that the network must keep."
    ] = Field([])
    reliability: Annotated[
        Any,
        _ByYear(RELIABILITY, (NONE,)),
        "The share to keep sound at each year's end, for the least present value, within any budget.",
    ] = None
    limits: Annotated[
        list[Limit], BeforeValidator(in_a_list), Field(max_length=300), "Floors and ceilings on parts of the cash."
    ] = Field([])
    inflation: Annotated[
        Any,
        Kind(low=-0.1, high=0.5, fraction=True, random=False, chosen=False),
        "The yearly rise in prices. Budgets and limits are in each year's own money.",
    ] = 0.0
    carry_over: Annotated[StrictBool, "Whether unspent money may be spent in later years."] = False
    weight: Annotated[Text, "A formula for how much each section counts. By default its quantity."] = None
    most: Annotated[int, Whole(1, MOST_WORKS), "The most works on one section."] = 1
    min_gap: Annotated[int, Whole(1, MOST_YEARS), "The least years between them."] = 1
    carbon: Annotated[
        Any, Kind(random=False, chosen=False, words=(NONE,)), "A cap on the whole programme's, in the treatments' unit."
    ] = None
    project: Annotated[Text, "A header. Sections that share a value in it get one plan."] = None
    bundle: Annotated[Bundle | None, BeforeValidator(lambda value: None if value == NONE else value)] = None
    when: Annotated[Text, "A formula that every work must pass, as well as its treatment's own `when`."] = None
    works: Annotated[
        Any, _WORKS, "A table of `id`, `year`, `treatment` and perhaps `cost`: a list to score as it stands."
    ] = None
    label: Annotated[Names, "The header that names a street for people, or a list of them."] = Field([])
    group: Annotated[Text, "A header, such as the ward, by which to report the money and the condition."] = None
    shapes: Annotated[Any, _Map(), "A separate map, joined by id. Its `id` is its own header, if that differs."] = None
    backlog: Annotated[Text, "The treatment that prices the backlog. By default the dearest overlay."] = None
    history: Annotated[
        Any,
        _Source("files", works=_Source("file", ("section", "built", "kind", "thickness"))),
        "Surveys, joined by id. They give each section its last ratings, their date and its pace. A name may have a *. "
        "`works` names a table of past works.",
    ] = None
    committed: Annotated[
        Any, _WORKS, "A table of `id`, `year`, `treatment` and perhaps `cost`: works that are let, or done already."
    ] = None
    previous: Annotated[
        Any, _WORKS, "The last adopted `works.csv`, whose works are kept in their years where they can be."
    ] = None
    steady: Annotated[
        Any,
        _SHARE,
        "The share of the best programme's gain that may be given up for that; or of its cost, for the least cost.",
    ] = 0.01


class TreatmentTable(Table):
    name: Annotated[Text, "As the works list and the page call it."]
    overlay: Annotated[
        dict[str, Any] | None, 'Fixed values for a study\'s `overlay` keys. A price may be `{ formula = "…" }`.'
    ] = None
    maintenance: Annotated[dict[str, Any] | None, "Or, likewise, for its `maintenance` keys."] = None
    where: Annotated[Text, "A formula on the inventory, for the sections that may have it."] = None
    when: Annotated[
        Text,
        "A formula on the forecast at the start of the work's year: each rating's median, `age` and `reliability`, "
        "with the calendar `year` and the inventory's columns.",
    ] = None
    min_age: MinAge = 0.0
    carbon: Annotated[Any, _AMOUNT, "For one of the quantity, in any unit."] = None
    mobilisation: Annotated[Amount, "A cost for each project that gets it, whatever its size, at today's prices."] = 0.0


class ProgrammeFile(Table):
    title: Any = None
    study: Annotated[Any, "A study's file or table, with what the inventory lacks."]
    cases: Annotated[Any, "The inventory's file."]
    where: Annotated[Any, "A formula for the rows to keep."] = None
    columns: Annotated[Any, 'For each key of the study that differs by row: a header, or `{ formula = "…" }`.'] = None
    missing: Annotated[Any, "Codes that count as blank, such as [-1, 999]."] = None
    sheet: Annotated[Any, "The workbook's sheet."] = None
    encoding: Annotated[Any, "The file's encoding, where it cannot be told."] = None
    decimal: Annotated[Any, "Its decimal mark, likewise."] = None
    dates: Annotated[Any, "The order of day and month in its dates, likewise."] = None
    programme: Programme
    treatments: Annotated[
        list[TreatmentTable], BeforeValidator(in_a_list), Field(min_length=1, max_length=MOST_TREATMENTS)
    ]
    funds: Funds = Field([])
    scenarios: Annotated[
        list[dict[str, Any]],
        BeforeValidator(in_a_list),
        Field(max_length=MOST_SCENARIOS),
        "Other programmes to run: each has a `name`, and any keys of `[programme]` that differ, or its own `funds`. "
        '"none" removes a key, and a `budget` takes the place of the funds.',
    ] = Field([])


class ScenarioFunds(Table):
    funds: Funds
