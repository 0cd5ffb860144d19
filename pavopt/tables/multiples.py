"""Headers that give a column in thousands or millions, as "Cost ($000)" and "Area (thousand m2)" do."""

import re
import unicodedata
from typing import NamedTuple

from pavopt._core.units import MONEY

_WORDS = {
    r"millions?|mio|[x×] ?1,?000,?000|(?<![\d,.])['’]?000,000|10\^6|msa": 1e6,
    r"thousands?|thous\.?|(?<![\d,.])[x×]? ?['’]?(1,?)?000['’]?s|(?<![\d,.])['’]?000|[x×] ?1,?000|10\^3": 1e3,
    r"billions?": 1e9,
    r"lakhs?": 1e5,
    r"crores?": 1e7,
}
# These are multiples only beside money: elsewhere, m is metres, and 1000 a sensor's offset.
_BESIDE_MONEY = {r"k|1,?000": 1e3, r"m|(?-i:MM)|mn|mln|mil\.?|1,?000,?000": 1e6, r"bn?": 1e9}
_START, _END = r"(?<![^\W_])", r"(?![^\W_]|,\d)"
_CURRENCY = rf"(?P<money>[$€£¥₹]|{_START}{MONEY})"
_PATTERNS = [
    *((rf"(?<![^\W\d_])(in )?({words}){_END}( of)? ?", size) for words, size in _WORDS.items()),
    *((rf"{_CURRENCY} ?({sign}){_END}", size) for sign, size in _BESIDE_MONEY.items()),
    *((rf"{_START}({sign}) ?(?P<money>{MONEY}){_END}", size) for sign, size in _BESIDE_MONEY.items()),
    (r"(?<=[(\[])((?-i:k)|1,?000)( (?=[^\W\d])|(?=[)\]]))|(?<=cost)[ _]\(?k\)?$", 1e3),
    (r"(?<=cost)[ _]\((?-i:MM?)\)$", 1e6),
]


class Multiple(NamedTuple):
    size: float
    header: str  # without it


def multiple_in(header: str) -> Multiple:
    """What the cells under it are multiplied by. In "per 1000 trucks" and "$/1000 ft", they stand as they are."""
    text = unicodedata.normalize("NFKC", header[:200].replace("10³", "10^3").replace("10⁶", "10^6"))
    before_per = re.split(r"/|(?<![^\W_])per(?![^\W_])", text, maxsplit=1, flags=re.IGNORECASE)[0]
    for pattern, size in _PATTERNS:
        if found := re.search(pattern, before_per, re.IGNORECASE):
            rest = text[: found.start()] + (found.groupdict().get("money") or "") + text[found.end() :]
            return Multiple(size, re.sub(r"\(\s*\)|\[\s*\]| (?=[)\]])", "", rest).strip(" _"))
    return Multiple(1.0, header)
