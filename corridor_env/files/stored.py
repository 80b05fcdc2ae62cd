"""Results that save as versioned JSON and load back."""

import dataclasses
import sys
import types
import typing
from typing import Annotated, Any, ClassVar, Self

from corridor_env.files import formats, text
from corridor_env.support.errors import InputError
from corridor_env.support.presentation import Displayable
from corridor_env.support.values import brief


def not_stored() -> Any:
    """A dataclass field that lives in memory only."""
    return dataclasses.field(default=None, compare=False, metadata={"stored": False})


class Stored(Displayable):
    """A frozen dataclass of plain values, tuples and other such dataclasses.

    Loading checks each field against its annotation; see `field_types.py`. Any of the dataclasses
    may also have a method `_check_loaded(where)`, to refuse fields that contradict each other.
    """

    _KIND: ClassVar[str]
    _FORMAT_VERSION: ClassVar[int] = 1

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as `--json` prints them. What is unknown is None, never NaN."""
        return formats.stamp(self._KIND, self._FORMAT_VERSION) | _fields_to_plain(self)

    def to_json(self) -> str:
        """`to_dict` as JSON text."""
        return text.to_json(self.to_dict())

    def save(self, path: text.AnyPath) -> None:
        """Write JSON that `load` reads back."""
        text.write_text(path, self.to_json())

    @classmethod
    def from_dict(cls, content: Any) -> Self:
        """The reverse of `to_dict`."""
        return cls._from_stamped(content, cls._KIND)

    @classmethod
    def _from_stamped(cls, content: Any, where: str) -> Self:
        fields = formats.unstamp(content, cls._KIND, cls._FORMAT_VERSION)
        fields = cls._migrated(fields, content["format_version"])
        result: Self = _fields_from_plain(cls, fields, where)
        return result

    @classmethod
    def _migrated(cls, fields: dict[str, Any], version: int) -> dict[str, Any]:
        """Fields stored under `version`, as the newest has them. A new one may just default."""
        return fields

    @classmethod
    def load(cls, path: text.AnyPath) -> Self:
        """Read what `save` wrote, in this release or an earlier one."""
        content = formats.read_json(path)
        try:
            return cls.from_dict(content)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def _stored_fields(kind: type) -> dict[str, Any]:
    """Each stored field's type. The others may name types that are imported late."""
    return {f.name: f.type for f in dataclasses.fields(kind) if f.metadata.get("stored", True)}


def _fields_to_plain(value: Any) -> dict[str, Any]:
    return {name: _to_plain(getattr(value, name)) for name in _stored_fields(type(value))}


def _to_plain(value: Any) -> Any:
    if isinstance(value, Stored):
        return value.to_dict()
    if dataclasses.is_dataclass(value):
        return _fields_to_plain(value)
    if isinstance(value, dict):
        return {key: _to_plain(item) for key, item in value.items()}
    return [_to_plain(item) for item in value] if isinstance(value, tuple | list) else value


def _fields_from_plain(kind: Any, content: dict[str, Any], where: str) -> Any:
    known = _stored_fields(kind)
    for field in dataclasses.fields(kind):
        is_needed = all(x is dataclasses.MISSING for x in (field.default, field.default_factory))
        if is_needed and field.name not in content:
            raise InputError(f"{where} lacks {field.name!r}")
    record = kind(
        **{k: from_plain(known[k], content[k], f"{where}.{k}") for k in known if k in content}
    )
    if hasattr(record, "_check_loaded"):
        record._check_loaded(where)
    return record


def from_plain(kind: Any, value: Any, where: str) -> Any:
    """The value as its annotated type, or an InputError that says `where` it is wrong."""
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if origin is Annotated:
        loaded = from_plain(inner[0], value, where)
        for rule in inner[1:]:
            if not rule.holds(loaded):
                raise InputError(f"{where} cannot be {brief(value)}; expected {rule.expected}")
        return loaded
    if origin in (types.UnionType, typing.Union):
        return None if value is None else from_plain(inner[0], value, where)
    if origin is tuple and isinstance(value, list):
        return tuple(from_plain(inner[0], x, f"{where}[{k}]") for k, x in enumerate(value))
    if origin is dict and isinstance(value, dict):
        return {k: from_plain(inner[1], x, f"{where}.{k}") for k, x in value.items()}
    if dataclasses.is_dataclass(kind) and isinstance(value, dict):
        if isinstance(kind, type) and issubclass(kind, Stored):
            return kind._from_stamped(value, where)
        return _fields_from_plain(kind, value, where)
    if kind in (int, float) and type(value) in (int, kind):
        if not abs(value) <= sys.float_info.max:
            raise InputError(f"{where} cannot be {brief(value)}; expected a finite number")
        return value
    if kind is Any or type(value) is kind:
        return value
    raise InputError(f"{where} cannot be {brief(value)}")


def check_together(record: object, first: str, second: str, where: str) -> None:
    """For `_check_loaded`: two fields must both be known, or neither."""
    if (getattr(record, first) is None) != (getattr(record, second) is None):
        raise InputError(f"{where} must have both {first} and {second}, or neither")


def check_at_most(record: object, part: str, whole: str, where: str) -> None:
    """For `_check_loaded`: one field must not be above another, if both are known."""
    first, second = getattr(record, part), getattr(record, whole)
    if first is not None and second is not None and first > second:
        raise InputError(f"{where}.{part} cannot be {first}, since {whole} is {second}")
