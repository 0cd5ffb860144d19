"""Numbers and names as people write them."""

import math
import re
import unicodedata
from typing import NamedTuple

BLANKS = ("", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", ".", "n.a.", "n.d.", "nd", "--")
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?[$€£]? ?(?P<digits>[\d.,][\d.,' ]*?)(?P<power>[eE][-+]?\d+)? ?(?P<unit>[%$€£]|[^\W\d_][\w/]*)?"
)


def _digits(mark: str, other: str) -> re.Pattern[str]:
    # Groups of three, or the Indian twos before the last three.
    return re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{other}' ])(\d{{3}}\2)*\d{{3}}|[1-9]\d?([{other}])(\d\d\4)+\d{{3}})([{mark}]\d*)?"
    )


_BY_MARK = {".": _digits(".", ","), ",": _digits(",", ".")}


class Reading(NamedTuple):
    """A cell's value under each decimal mark that makes sense of it, and the unit that follows it."""

    values: dict[str, float]
    unit: str

    @property
    def mark(self) -> str | None:
        """The decimal mark that the cell proves."""
        return next(iter(self.values)) if len(self.values) == 1 else None

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.values.values())) > 1


def read_number(cell: str) -> Reading:
    text = unicodedata.normalize("NFKC", cell[:100]).lstrip("'").replace("−", "-").replace("–", "-").replace("’", "'")
    if text[:1] + text[-1:] == "()":  # an accountant's negative
        text = f"-{text[1:-1]}"
    if not (found := _NUMBER.fullmatch(text)) or len(cell) > 100 or not re.search(r"\d", found["digits"]):
        return Reading({}, "")
    values = {}
    for mark, pattern in _BY_MARK.items():
        if pattern.fullmatch(found["digits"]):
            value = float(
                found["sign"] + re.sub(rf"[^\d{mark}]", "", found["digits"]).replace(mark, ".") + (found["power"] or "")
            )
            if math.isfinite(value):
                values[mark] = value
    return Reading(values, (found["unit"] or "").strip("$€£"))


def is_number(cell: str) -> bool:
    reading = read_number(cell)
    return bool(reading.values) and reading.unit in ("", "%")


def written(value: float) -> str:
    """A stored number as text, without its binary dust. A whole one keeps every digit, as it may be an ID."""
    return str(int(value)) if 1e15 <= abs(value) < 1e25 else f"{value:.15g}"


def key_of(text: str) -> str:
    """A name as a variable: lower case, with underscores between its words."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", text).casefold()).strip("_")
