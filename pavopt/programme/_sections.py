"""An inventory's rows as sections. Those that differ only in rating, age and quantity share one study."""

import contextlib
import json
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.document import with_values
from pavopt._core.errors import InputError, brief, row_list
from pavopt.condition.laws import is_of_ratings
from pavopt.models import Condition
from pavopt.programme._config import Config
from pavopt.study.cases import key_values
from pavopt.study.schema import resolve
from pavopt.study.treatments import OWN_KEYS, without_plan
from pavopt.study.values import Mistake
from pavopt.tables import Table
from pavopt.tables.formula import Formula, Header
from pavopt.tables.shapes import wkt_column

_SHARED = ("years", "units", "costs.discount_rate", "costs.currency")
_FEW = 3  # ratings
_UNREAD = (
    "goal.",
    "optimizer.",
    "warranty.",
    "overlay.year",
    "overlay.count",
    "maintenance.years",
    "maintenance.every",
)


class Sections(NamedTuple):
    """Each array has a value for each section."""

    position: Array  # in the inventory's table
    id: Array
    piece: Array  # from 1, among the rows that share its id; 0 if none does
    study: Array  # its number among the studies
    now: Array  # NaN where it is not known
    age: Array
    since: Array  # years since the rating
    quantity: Array
    weight: Array
    assumed: Array  # the keys that were blank
    eligible: Array  # (sections, treatments)
    limited: Array  # (sections, limits): whether each limit counts it

    def take(self, rows: Array) -> "Sections":
        return Sections(*(column[rows] for column in self))


class Reading:
    """The inventory's sections and their studies. `faults` has why a row is left out, by its position."""

    def __init__(self, config: Config) -> None:
        assert config.inventory.table
        self.config, self.table = config, config.inventory.table
        self.faults: dict[int, str] = {}
        self.used = list(config.inventory.used)
        values, used = key_values(self.table, config.inventory.document, config.inventory.columns)
        self.used += used
        for path in values:
            if path in _SHARED or path.startswith(_UNREAD):
                why = "is one for the whole network" if path in _SHARED else "is set aside in a programme"
                raise InputError(f"{path} {why}, so no column may set it.")
        self.id_columns = [self.table.heading(name).text for name in config.id or ["id"] * ("id" in self.table)]
        self.ids, (self.studies, study) = self._ids(), self._studies(values)
        now, age, since, quantity = (self._own(path, values.get(path), study) for path in OWN_KEYS)
        self._check_ratings(study, now)
        self._fault(~(quantity > 0), "costs.quantity must be positive.")
        blanks = [[path * (cell is None) for cell in cells] for path, cells in values.items()]
        self.sections = Sections(
            np.arange(len(self.table)),
            self.ids,
            self._pieces(),
            study,
            now,
            age,
            np.nan_to_num(since),
            quantity,
            self._weights() if config.weight else quantity,
            np.array([", ".join(filter(None, row)) for row in zip(*blanks, strict=True)], dtype=object),
            self._tests([(one.where, f"treatments.{one.name}.where") for one in config.treatments]),
            self._tests([(one.where, "programme.limits.where") for one in config.limits]),
        )
        self.table.name_unused([*self.used, *self.id_columns, wkt_column(self.table)])

    def valid(self) -> Sections:
        if len(self.faults) == len(self.table):
            position, reason = next(iter(self.faults.items()))
            raise InputError(f"No section is valid. Row {self.table.rows[position]}: {reason}")
        return self.sections.take(np.delete(self.sections.position, list(self.faults)))

    def _fault(self, rows: Array, reason: str) -> None:
        for position in np.flatnonzero(rows).tolist():
            self.faults.setdefault(position, reason)

    def _ids(self) -> Array:
        table = self.table
        if not self.id_columns:
            table.notes.append("programme.id is not given, so each section goes by the number of its row.")
            return table.rows.astype(str).astype(object)
        rows = list(zip(*map(table.text, self.id_columns), strict=True))
        self._fault(np.array([not any(row) for row in rows]), "Its id is blank.")
        return np.array([" / ".join(row) if any(row) else "" for row in rows], dtype=object)

    def _pieces(self) -> Array:
        counts, seen, pieces = Counter(filter(None, self.ids)), Counter[str](), np.zeros(len(self.ids), int)
        for i, name in enumerate(self.ids):
            if counts[name] > 1:
                seen[name] += 1
                pieces[i] = seen[name]
        if seen:
            self.config.notes.append(
                f"{seen.total():,} rows share {row_list(list(seen), 5, 'id')}. Each row is planned as a piece of its "
                "own, and numbered in `piece`. If they are copies, or other years' surveys, remove them."
            )
        return pieces

    def _studies(self, values: dict[str, list[Any]]) -> tuple[list[dict[str, Any]], Array]:
        """The distinct studies, each for one unit of road, and which each row has."""
        inventory, shared = self.config.inventory, {path: x for path, x in values.items() if path not in OWN_KEYS}
        document, numbers, studies = without_plan(inventory.document), dict[str, int](), list[dict[str, Any]]()
        if "condition" not in document and (own := [path for path in values if path.startswith("condition.")]):
            raise InputError(f"A column sets {own[0]}, but the study has no [condition] with its laws.")
        study = np.zeros(len(self.table), int)
        reasons: dict[int, str] = {}
        for i, row in enumerate(zip(*shared.values(), strict=True) if shared else [()]):
            if (number := numbers.setdefault(json.dumps(row, default=str), len(numbers))) == len(studies):
                given = {path: value for path, value in zip(shared, row, strict=True) if value is not None}
                try:
                    studies.append(resolve(with_values(document, given), inventory.folder, notes := list[str]()))
                    self.table.notes += [note for note in notes if note not in self.table.notes]
                except InputError as error:
                    studies.append({})
                    reasons[number] = " ".join(str(error).split("\n"))
            study[i] = number
        self.faults |= {i: reasons[number] for i, number in enumerate(study.tolist()) if number in reasons}
        if any(is_of_ratings(one.get("condition", {})) for one in studies):
            raise InputError(
                "A programme needs a law of lives, from `fit condition`, and this study has ratings. For each "
                "section's ratings with no works, use `pavopt forecast`; for each one's own best plan, use a sweep."
            )
        return studies, study

    def _own(self, path: str, cells: list[Any] | None, study: Array) -> Array:
        """A key's value in each row, or else the study's."""
        name, key = path.split(".")
        usual = np.array([one.get(name, {}).get(key) for one in self.studies], dtype=float)[study]
        for i, cell in enumerate(cells or ()):
            try:
                usual[i] = usual[i] if cell is None else OWN_KEYS[path].number(cell, "us")
            except Mistake as mistake:
                self.faults.setdefault(i, f"{path}{mistake}")
        return usual

    def _check_ratings(self, study: Array, now: Array) -> None:
        is_off, wear = np.zeros(len(now), bool), np.full(len(now), np.nan)
        for rows in np.split(order := np.argsort(study, kind="stable"), np.flatnonzero(np.diff(study[order])) + 1):
            if not (laws := self.studies[study[rows[0]]].get("condition")):
                continue
            laws.pop("age", None)  # the sections' own take their place, so any rating will do for the study's
            laws.pop("now", None)
            if "life" not in laws or not np.isnan(now[rows]).all():
                laws["now"] = laws.get("limit", 0)
            with contextlib.suppress(InputError):  # the study is refused when its plans are worked out
                law = Condition.of(laws)
                is_off[rows], wear[rows] = law.is_off_the_scale(now[rows]), law.wear_of(now[rows])
                for i in rows[is_off[rows]].tolist():
                    self.faults.setdefault(i, law.off_the_scale(now[i]))
            for i in rows[np.isnan(now[rows]) & ("life" not in laws)].tolist():
                self.faults.setdefault(i, "It has no rating, and there is no condition.life to forecast from its age.")
        self._check_scale(now, is_off, wear)

    def _check_scale(self, now: Array, is_off: Array, wear: Array) -> None:
        """What only the whole column shows. A few ratings in another unit may pass for ones in the law's own."""
        is_rated, notes = ~np.isnan(wear), self.config.notes
        if is_off.sum() > max(is_rated.sum() / 2, 1):
            raise InputError(
                f"{self.table.name}: {is_off.sum():,} of the {is_rated.sum():,} ratings are off the law's scale. "
                f"Row {self.table.rows[first := int(is_off.argmax())]}: {self.faults[first]} Convert the column in a "
                "formula, or leave those rows out with where."
            )
        now, wear = now[kept := is_rated & ~is_off], wear[kept]
        if len(now) >= _FEW and (np.quantile(wear, 0.1) > 1.5 or np.quantile(wear, 0.9) < -0.1):
            verdict = "far past the law's limit" if wear.mean() > 0 else "better than the law's best"
            notes.append(
                f"Nearly every rating is {verdict}: they run from {now.min():g} to {now.max():g}. Check that they "
                "are on its scale, and in its unit."
            )
        elif (is_zero := (now == 0) & (abs(wear) > 0.1)).any() and not (abs(wear - wear[is_zero][0]) < 0.2)[
            ~is_zero
        ].any():
            notes.append(
                f"{row_list(list(self.ids[kept][is_zero]), 5, 'section')} are rated 0, far from any other rating, and "
                "are taken at their word. If 0 means not rated, leave them out with where."
            )

    def _weights(self) -> Array:
        formula = _formula(self.config.weight or "", self.table, "programme.weight")
        try:
            weights = formula.numbers()
        except InputError:  # in a single column, a cell that is no number spoils only its own row
            if not isinstance(column := formula.result(), Header):
                raise
            weights = np.array([cell if isinstance(cell, float) else np.nan for cell in self.table.values(column.text)])
        self._fault(
            ~((weights >= 0) & np.isfinite(weights)), "Its programme.weight is blank, negative or not a number."
        )
        self.used += formula.used
        return weights

    def _tests(self, tests: list[tuple[str | None, str]]) -> Array:
        found = np.ones((len(self.table), len(tests)), bool)
        for i, (text, what) in enumerate(tests):
            if text:
                found[:, i] = (formula := Formula(text, self.table, what)).test()
                self.used += formula.used
                if not found[:, i].any():
                    self.config.notes.append(f"{what} = {brief(text)} holds for no section.")
        return found


def _formula(text: str, table: Table, what: str) -> Formula:
    """A header alone needs no backticks."""
    return Formula(f"`{text}`" if text in [one.text for one in table.headings] else text, table, what)
