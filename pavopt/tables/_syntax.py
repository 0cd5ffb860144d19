"""A formula's text as a tree. Python's parser sees only its signs: every word, text and number is read here."""

import ast
import re
from keyword import iskeyword
from typing import NamedTuple

from pavopt._core.errors import InputError, brief

FUNCTIONS = ("min", "max", "year")
ALLOWED = "It may have headers, numbers, quoted text, + - * / **, comparisons, and, or, not, min, max and year"
_LONGEST, _DEEPEST = 2000, 40
_LOGIC = ("and", "or", "not")
_TOKEN = re.compile(
    r"""(?P<space>\s+) | (?P<comment>(?<!\S)\#[^\n]*)
      | `(?P<header>[^`]+)` | (?P<text>'(?:\\'|''|[^'])*' | "(?:\\"|""|[^"])*")
      | (?P<number>(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][-+]?\d+)?(?!\w)) | (?P<word>\w+)
      | (?P<sign>\*\*|[<>=!]=|<>|//|&&|\|\||\S)""",
    re.VERBOSE,
)
_SIGNS = {"+", "-", "*", "/", "**", "<", "<=", ">", ">=", "==", "!=", "(", ")", ","}
_MEANT = {
    "=": "Write == for equality",
    "<>": 'Write != for "is not"',
    "^": "A power is written **",
    "%": "Write a percentage as a plain number, such as 15 or 0.15",
    "#": "A comment needs a space before it, and a header with a # goes in `backticks`",
    "'": "A quote is opened and never closed. Within quotes, write it twice: 'O''Brien'",
    '"': "A quote is opened and never closed",
    "`": "A backtick is opened and never closed",
    **dict.fromkeys("‘’“”", "Use plain quotes, not curly ones"),
    **dict.fromkeys(["&", "&&", "|", "||", "!", "~"], "Write and, or and not as words"),
}
_SEPARATOR = "Write numbers with a decimal point and no commas, and put a space after a comma between two of them"


class Leaf(NamedTuple):
    kind: str  # "header", "text" or "number"
    value: str


class Tree(NamedTuple):
    """Each name in `root` is a function's, or a key of `leaves`."""

    root: ast.expr
    leaves: dict[str, Leaf]


def _word(word: str, rest: str, headers: list[str]) -> Leaf | str:
    if word in _LOGIC:
        return word
    is_header = word.casefold() in map(str.casefold, headers)
    if word.lower() in _LOGIC and not is_header:
        raise InputError(f"has {word}. Write it in lower case: {word.lower()}")
    if rest.lstrip().startswith("(") and word.lower() in FUNCTIONS:
        return word.lower()
    if iskeyword(word) and is_header:
        raise InputError(f"has the reserved word {word}. As a header, it goes in backticks: `{word}`")
    if not is_header and (iskeyword(word) or word.lower() in ("in", "like", "between", "is")):
        raise InputError(f"has {word}, which is not allowed. {ALLOWED}. For one of several, write A == 1 or A == 2")
    if rest.startswith("("):
        raise InputError(f"has {word}(), which is not allowed. {ALLOWED}")
    return Leaf("header", word)


def _token(found: re.Match[str], headers: list[str]) -> Leaf | str:
    kind, text = str(found.lastgroup), found[str(found.lastgroup)]
    if kind == "word":
        return _word(text, found.string[found.end() :], headers)
    if kind == "text":
        return Leaf(kind, re.sub(rf"[\\{text[0]}]{text[0]}", text[0], text[1:-1]))
    if kind == "number":
        if re.match(r"0\d", text) and re.search(r"\d,$", found.string[: found.start()]):
            raise InputError(f"has a comma inside a number. {_SEPARATOR}")
        return Leaf(kind, text.replace("_", ""))
    if kind == "header":
        return Leaf(kind, text)
    if text not in _SIGNS:
        usual = f"{ALLOWED}. A header with spaces or signs goes in `backticks`"
        raise InputError(f"has {brief(text)}, which is not allowed. {_MEANT.get(text, usual)}")
    return text


def _check_comment(found: re.Match[str], headers: list[str]) -> None:
    before = found.string[: found.start() + 1].casefold()
    for header in headers:
        if "#" in header[1:] and before.endswith(header[: header.index("#", 1) + 1].casefold()):
            raise InputError(f"has a #, which starts a comment. The header goes in backticks: `{header}`")


def _check_brackets(tokens: list[tuple[Leaf | str, bool]]) -> None:
    """Each token comes with whether it stands between two digits."""
    commas: list[list[bool]] = [[]]  # within each bracket that is open
    for token, is_squeezed in tokens:
        if token == "(":
            commas.append([])
        elif token == ",":
            commas[-1].append(is_squeezed)
        elif token == ")":
            if len(commas) == 1:
                raise InputError("closes a bracket that was never opened")
            if len(own := commas.pop()) > 1 and any(own):  # min(a,1,500) may have two arguments or three
                raise InputError(f"has a comma between digits. {_SEPARATOR}")
        if len(commas) > _DEEPEST + 1:
            raise InputError(f"has brackets nested more than {_DEEPEST} deep")
    if len(commas) > 1:
        raise InputError("opens a bracket that is never closed")


def parse(text: str, headers: list[str]) -> Tree:
    """An error's message follows the words "the formula"."""
    if len(text) > _LONGEST:
        raise InputError(f"is longer than {_LONGEST:,} characters")
    tokens: list[tuple[Leaf | str, bool]] = []
    leaves, source = dict[str, Leaf](), []
    for found in _TOKEN.finditer(text):
        if found.lastgroup == "comment":
            _check_comment(found, headers)
        elif found.lastgroup != "space":
            is_squeezed = bool(re.fullmatch(r"\d,\d", text[max(found.start() - 1, 0) : found.end() + 1]))
            follows_number = bool(tokens) and getattr(tokens[-1][0], "kind", "") == "number"
            tokens.append((_token(found, headers), is_squeezed and follows_number))
    _check_brackets(tokens)
    for token, _ in tokens:
        if isinstance(token, Leaf):
            leaves[name := f"x{len(leaves)}"] = token
        source.append(name if isinstance(token, Leaf) else token)
    try:
        root = ast.parse(" ".join(source), mode="eval").body
    except SyntaxError:
        raise InputError(
            "cannot be read: a sign is missing or left over. A header with spaces goes in `backticks`"
        ) from None
    except (RecursionError, MemoryError):
        raise InputError("has too many terms nested in one another") from None
    if any(isinstance(node, ast.Tuple) for node in ast.walk(root)):
        raise InputError(f"has a comma outside min and max, or empty brackets. {_SEPARATOR}")
    return Tree(root, leaves)
