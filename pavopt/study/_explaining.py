"""From pydantic's errors to messages that name a key by its path."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from pavopt._core.document import path_of
from pavopt._core.errors import InputError, brief
from pavopt.study._fields import Table
from pavopt.study.values import Mistake

T = TypeVar("T", bound=Table)


def explain(document: Mapping[str, Any], error: Any) -> str:
    if isinstance(mistake := error.get("ctx", {}).get("error"), Mistake):
        return path_of(document, (*error["loc"], *mistake.keys)) + str(mistake)
    path = path_of(document, error["loc"])
    if error["type"] == "missing":
        return f"{path} is missing."
    if error["type"] in ("too_long", "too_short"):
        limit = error["ctx"].get("max_length") or error["ctx"]["min_length"]
        return (
            f"{path} has {len(error['input'])} entries, "
            f"and takes at {'most' if 'long' in error['type'] else 'least'} {limit}."
        )
    wanted = {
        "bool_type": "true or false",
        "string_type": "text, in quotes",
        "list_type": "a list",
        "dict_type": "a table",
    }
    return f"{path} = {brief(error['input'])} must be {wanted.get(error['type'], error['msg'])}."


def validated(table: type[T], document: Mapping[str, Any], context: Mapping[str, Any], above: str = "") -> T:
    """The first few mistakes are named together, each by its path, which starts with `above`."""
    try:
        return table.model_validate(document, context=context)
    except ValidationError as failure:
        raise InputError("\n".join(above + explain(document, error) for error in failure.errors()[:5])) from None
