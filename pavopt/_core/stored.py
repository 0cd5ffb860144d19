"""Dataclasses that users keep as versioned JSON files."""

import functools
import os
from typing import Any, ClassVar, Self

from pavopt._core.errors import InputError
from pavopt._core.files import PathLike, as_json, check_format, plain, read_json, write_atomically


@functools.cache
def _validator(cls: type) -> Any:
    from pydantic import TypeAdapter

    return TypeAdapter(cls)


FIT_WARNINGS = "fit warnings"  # the column in which a fit hands its warnings to a sweep, between " | "


class Stored:
    """A subclass's fields are its file format. A new one needs a default; other changes raise `format`."""

    kind: ClassVar[str]
    format: ClassVar[int] = 1

    def to_dict(self) -> dict[str, Any]:
        """The file's content."""
        return {"format": self.format, "kind": self.kind, **plain(self)}

    def save(self, path: PathLike) -> None:
        """Write the JSON file, atomically."""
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
        """Open a file that `save` wrote, in this release or an earlier one."""
        return cls.from_dict(read_json(path), os.fspath(path))
