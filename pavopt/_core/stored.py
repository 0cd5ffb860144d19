"""What users keep as JSON files. Each opens with its format's version, and its kind."""

import functools
import os
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from pavopt._core.errors import InputError
from pavopt._core.files import PathLike, as_json, check_format, plain, read_json, write_atomically


@functools.cache
def _validator(cls: type) -> Any:
    from pydantic import TypeAdapter

    return TypeAdapter(cls)


FORMAT = 1  # of every kind so far
FIT_WARNINGS = "fit warnings"  # the column in which a fit hands its warnings to a sweep, between " | "


def stamped(kind: str, fields: Mapping[str, Any], version: int = FORMAT) -> dict[str, Any]:
    """A stored file's content. `check_format` is the inverse."""
    return {"format": version, "kind": kind, **fields}


class WithTables(dict[str, Any]):
    """A stored file's content, with tables that are too long to go in it."""

    def files(self) -> Mapping[str, bytes]:
        """Those tables' files, by name."""
        raise NotImplementedError


class Stored:
    """A subclass's fields are its file format. A new one needs a default; other changes raise `format`."""

    kind: ClassVar[str]
    format: ClassVar[int] = FORMAT

    def to_dict(self) -> dict[str, Any]:
        """The file's content."""
        return stamped(self.kind, plain(self), self.format)

    def save(self, path: PathLike) -> None:
        """Write the JSON file, atomically.

        Args:
            path: Where to write it. A file that is there is replaced.
        """
        write_atomically(path, as_json(self.to_dict()))

    @classmethod
    def from_dict(cls, content: Any, name: str = "This") -> Self:
        """The inverse of `to_dict`. `name` stands in error messages."""
        from pydantic import ValidationError

        fields = check_format(content, name, cls.kind, cls.format)
        try:
            return _validator(cls).validate_python(fields)  # type: ignore[arg-type]
        except ValidationError as error:
            first = error.errors()[0]
            where, why = ".".join(map(str, first["loc"])), first["msg"].removeprefix("Value error, ")
            raise InputError(f"{name} is a damaged {cls.kind} file: {where}{': ' * bool(where)}{why}") from None

    @classmethod
    def read(cls, path: PathLike) -> Self:
        """Open a file that `save` wrote, in this release or an earlier one.

        Args:
            path: The JSON file.
        """
        return cls.from_dict(read_json(path), os.fspath(path))


def content_of(found: Stored | dict[str, Any]) -> dict[str, Any]:
    return found if isinstance(found, dict) else found.to_dict()
