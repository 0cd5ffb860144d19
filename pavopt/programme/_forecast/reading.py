"""An inventory's rows as sections. Every array here has a value for each row, valid or not."""

import functools
from collections.abc import Iterator

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, row_list
from pavopt._core.numbers import key_of
from pavopt.condition.network import NetworkLaw
from pavopt.condition.sections import RatingScale, Sections, SurveyTerms
from pavopt.programme._forecast.history import join_history
from pavopt.programme._forecast.listed_works import WorksList, read_works
from pavopt.programme._forecast.maps import read_shapes
from pavopt.programme._forecast.own_values import Faults, matched, numbers_of, scale_warnings, without_older_ratings
from pavopt.programme._forecast.section_ids import SectionIds
from pavopt.programme._forecast.studies import is_of_the_law, read_studies
from pavopt.programme._groups import Groups, few_groups_in
from pavopt.programme._settings import Basis, Config
from pavopt.study.cases import NO_QUANTITY, has_usual_quantity, key_values
from pavopt.study.programme_file import Source
from pavopt.tables.formula import Formula, Header
from pavopt.tables.shapes import Shapes


class Reading:
    """`faults` has why a row is left out, and `used` the headers that have been read."""

    def __init__(self, config: Config, basis: Basis) -> None:
        inventory = config.inventory
        assert inventory.table
        self.config, self.basis, self.table, self.faults = config, basis, inventory.table, Faults()
        has_history = bool(basis.history)
        self.values, used = key_values(self.table, inventory.document, inventory.columns, may_be_none=has_history)
        self.section_ids = SectionIds(self.table, basis.id)
        self.ids, self.pieces = self.section_ids.names, self.section_ids.pieces(config.notes)
        self.faults.add(self.ids == "", "Its id is blank.")
        self.used = [*inventory.used, *used, *self.section_ids.headers, *config.shown.label]
        self.committed = basis.committed and self.read_works(basis.committed, "programme.committed")
        self.own_list = basis.works and self.read_works(basis.works, "programme.works")
        self.studies, self.study = read_studies(config, self.values, self.faults, has_history=has_history)
        self.valid()

        self.laws = list({id(one.law): one.law for one in self.studies if one and one.law}.values())
        self.scales = {scale.name: scale for law in self.laws for scale in law.scales()}
        self.is_blank = {path: np.array([cell is None for cell in cells]) for path, cells in self.values.items()}
        if "costs.quantity" in self.is_blank and not has_usual_quantity(inventory.document):
            self.faults.add(self.is_blank["costs.quantity"], NO_QUANTITY)
        self.quantity = self._or_usual(self._column("costs.quantity"), "quantity")
        self.faults.add(~(self.quantity > 0), "costs.quantity must be positive.")
        self.groups = self._groups()
        self.surfaces = self._surfaces()
        for scale in self.scales.values():
            self._check_ratings(scale)
        for law, rows in self.by_law():
            for is_faulty, reason in law.faults(self.surfaces):
                self.faults.add(is_faulty & rows, reason)

        weights = dict.fromkeys(rules.weight for rules in config.all_rules)
        self.weights = {text: self._amounts(text, "programme.weight") if text else self.quantity for text in weights}
        self.prices = [
            {
                key: self._amounts(text, f"treatments.{one.name}.{one.action}.{key}")
                for key, text in one.formulas.items()
            }
            for one in config.treatments
        ]
        self.tests: dict[str, Array] = {}
        self.asked = set[str]()  # of the forecast, by the treatments' `when`

    def valid(self) -> Array:
        """The positions of the rows that are."""
        if len(self.faults) == len(self.table):
            position, reason = min(self.faults.items())
            raise InputError(f"No section is valid. Row {self.table.rows[position]}: {reason}")
        return np.delete(np.arange(len(self.table)), list(self.faults))

    def by_law(self) -> Iterator[tuple[NetworkLaw, Array]]:
        """Each law, with whether each row has it."""
        for law in self.laws:
            yield law, np.array([bool(one) and one.law is law for one in self.studies])[self.study]  # type: ignore[union-attr]

    def test(self, text: str | None, what: str) -> Array:
        """Whether each row passes a `where`."""
        if text is None:
            return np.ones(len(self.table), bool)
        if text not in self.tests:
            self.tests[text] = (formula := Formula(text, self.table, what)).test()
            self.used += formula.used
        if not self.tests[text].any():
            self.config.doubts.append(f"{what} = {brief(text)} holds for no section.")
        return self.tests[text]

    @functools.cached_property
    def assumed(self) -> Array:
        """The keys that were blank."""
        keys = np.full(len(self.table), "", dtype=object)
        for path, is_blank in self.is_blank.items():
            keys[is_blank] = [f"{others}, {path}".removeprefix(", ") for others in keys[is_blank]]
        return keys

    @property
    def shapes(self) -> Shapes | None:
        """By row, from the inventory or from a separate map."""
        if self.basis.id not in self.config.maps:
            self.config.maps[self.basis.id] = read_shapes(self.config, self.section_ids)
        return self.config.maps[self.basis.id]

    def groups_by(self, header: str, key: str) -> Groups:
        groups = few_groups_in(self.table, header, key)
        self.used.append(groups.header)
        return groups

    def read_works(self, source: Source, what: str) -> WorksList:
        return read_works(source, what, self.config, self.basis, self.section_ids, self.pieces)

    def _overlaid(self) -> Array:
        """The calendar year of each row's last overlay that is done already; or NaN."""
        years = np.full(len(self.table), np.nan)
        for work in self.committed.works if self.committed else ():
            if work.year < 0 and work.treatment is not None and self.config.treatments[work.treatment].is_overlay:
                years[work.rows] = np.fmax(years[work.rows], self.basis.first_year + work.year)
        return years

    def _column(self, path: str, unit: str | None = None) -> Array:
        if path not in self.values:
            return np.full(len(self.table), np.nan)
        return numbers_of(path, self.values[path], self.faults, unit)

    def _or_usual(self, numbers: Array, name: str) -> Array:
        """With the study's value for each blank."""
        by_key = ({key_of(key): x for key, x in one.usual.items()} if one else {} for one in self.studies)
        usual = np.array([own.get(key_of(name), np.nan) for own in by_key], dtype=float)
        return np.where(np.isnan(numbers), usual[self.study], numbers)

    def _groups(self) -> int:
        """How many of the groups that a fitted law was tested on, such as states, the inventory names."""
        headers = [group for law in self.laws if (group := law.survey_terms().group) and group in self.table]
        return max([1, *(len(list(filter(None, self.table.labels(header).spellings))) for header in headers)])

    def _from_columns(self) -> Sections:
        scales, factors = self.scales, {name for law in self.laws for name in law.survey_terms().factors}
        paths = [path for path in self.values if path.startswith("condition.")]
        now = {name: np.full(len(self.table), np.nan) for name in scales}
        rated = [path for path in paths if path.endswith(".now") and not self.is_blank[path].all()]
        for path, name in matched(rated, {one.key: one.name for one in scales.values()}).items():
            now[name] = self._column(path, scales[name].unit)
        own_factors = {name: np.full(len(self.table), np.nan) for name in factors}
        known = {f"condition.factors.{name}": name for name in factors}
        for path, name in matched([path for path in paths if path.startswith("condition.factors.")], known).items():
            own_factors[name] = self._column(path)
        known = {f"condition.{key}": key for law in self.laws for key in law.own_keys()}
        laws = {key: self._column(path) for path, key in matched(list(filter(is_of_the_law, paths)), known).items()}
        return Sections(
            now, self._column("condition.age"), self._column("condition.years_since_rating"), own_factors, laws
        )

    def _surfaces(self) -> Sections:
        """From the history, or else the columns, or else the study."""
        given = self._from_columns()
        overlaid = self._overlaid()
        inventory_age = given.age
        has_reading: dict[str, Array] = {}
        if self.basis.history:
            terms = self.laws[0].survey_terms() if self.laws else SurveyTerms()
            joined = join_history(self.config, self.basis, given, self.scales, terms, self.section_ids, overlaid)
            given, has_reading = joined.sections, joined.has_reading
            self.groups = max(self.groups, joined.groups)
            known = {key_of(self.scales[name].key): rows for name, rows in has_reading.items()}
            self.is_blank = {path: rows & ~known.get(key_of(path), np.False_) for path, rows in self.is_blank.items()}
        since = np.nan_to_num(self._or_usual(given.since, "since"))
        surfaces = given._replace(
            now={name: self._or_usual(values, f"now.{name}") for name, values in given.now.items()},
            age=self._or_usual(given.age, "age"),
            since=since,
            factors={name: self._or_usual(values, f"factors.{name}") for name, values in given.factors.items()},
            is_dated=~np.isnan(given.since) | (since > 0),
        )
        self._leave_out_unknown(surfaces, np.isnan(surfaces.age) & np.isnan(overlaid))
        surfaces, is_relaid = without_older_ratings(surfaces, inventory_age, self.scales, has_reading)
        if is_relaid.any():
            self.config.notes.append(
                f"{row_list(list(self.ids[is_relaid]), 5, 'section')} were surfaced after their last rating, so that "
                "is set aside, and they are forecast from their age."
            )
        return surfaces

    def _is_judged_by(self, name: str) -> bool:
        """Whether a rating has a limit or bands, or some rule names it."""
        if any(scale.is_judged for law in self.laws for scale in law.scales() if scale.name == name):
            return True
        texts = [rules.measure for rules in self.config.all_rules]
        texts += [target.measure for rules in self.config.all_rules for target in rules.targets]
        texts += [treatment.when for treatment in self.config.treatments] + [self.basis.when]
        return any(f"_{key_of(name)}_" in f"_{key_of(text or '')}_" for text in texts)

    def _leave_out_unknown(self, surfaces: Sections, has_no_age: Array) -> None:
        """A blank is no new road. Only an inventory that says nothing at all of its surfaces is of new ones."""
        is_unrated = {name: np.isnan(values) for name, values in surfaces.now.items() if not np.isnan(values).all()}
        if not is_unrated and not any(path.endswith((".now", "condition.age")) for path in self.values):
            return
        self.faults.add(has_no_age & np.all(list(is_unrated.values()), axis=0), "It has no rating, and no age.")
        for name in filter(self._is_judged_by, is_unrated):
            self.faults.add(has_no_age & is_unrated[name], f"It has no {name}, and no age to forecast that from.")

    def _check_ratings(self, scale: RatingScale) -> None:
        now = self.surfaces.now[scale.name]
        is_off, wear = np.zeros(len(now), bool), np.full(len(now), np.nan)
        for law, rows in self.by_law():
            for own in (one for one in law.scales() if one.name == scale.name):
                rated = np.flatnonzero(rows & ~np.isnan(now))
                is_off[rated], wear[rated] = own.is_off_the_scale(now[rated]), own.wear_of(now[rated])
                for position in rated[is_off[rated]].tolist():
                    self.faults.setdefault(position, own.off_the_scale(now[position]))
        is_rated = ~np.isnan(wear)
        if is_off.sum() > max(is_rated.sum() / 2, 1):
            raise InputError(
                f"{self.table.name}: {is_off.sum():,} of the {is_rated.sum():,} ratings are off the law's scale. "
                f"Row {self.table.rows[first := int(is_off.argmax())]}: {self.faults[first]} Convert the column in a "
                "formula, or leave those rows out with where."
            )
        kept = is_rated & ~is_off
        self.config.notes.extend(scale_warnings(scale, now[kept], wear[kept], self.ids[kept]))

    def _amounts(self, text: str, what: str) -> Array:
        """A formula's, which must be 0 or more. A header alone needs no backticks."""
        is_header = text in [one.text for one in self.table.headings]
        formula = Formula(f"`{text}`" if is_header else text, self.table, what)
        if isinstance(column := formula.result(), Header):  # there, a cell that is no number spoils only its own row
            multiple = self.table.without_multiple(column.text)[0]
            self.table.note_multiple(column.text, multiple)
            amounts = self.table.numbers_among_remarks(column.text)[0] * multiple
        else:
            amounts = formula.numbers()
        self.faults.add(~((amounts >= 0) & np.isfinite(amounts)), f"Its {what} is blank, negative or not a number.")
        self.used += formula.used
        return amounts
