"""The base of the problem's classes: frozen pydantic models whose errors read like sentences."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from lotwise.system.errors import Fault, InputError, hint

_SMALLEST, _LARGEST = 1e-30, 1e30


def _no_booleans(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"is {str(value).lower()}, not a number. Give a number.")
    return value


_NUMBER = BeforeValidator(_no_booleans)
NonNegative = Annotated[float, Field(ge=0, le=_LARGEST), _NUMBER]
Positive = Annotated[float, Field(ge=_SMALLEST, le=_LARGEST), _NUMBER]
Name = Annotated[str, Field(min_length=1, max_length=500)]


class Record(BaseModel):
    """Immutable, checked when made, and strict about unknown keys."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
        defer_build=True,
    )

    def __init__(self, /, **data: Any) -> None:
        try:
            super().__init__(**data)
        except ValidationError as error:
            raise InputError(*_faults(type(self), error)) from None

    def to_dict(self) -> dict[str, Any]:
        """The fields that were given, as JSON would hold them."""
        return self.model_dump(mode="json", exclude_none=True)


def _faults(record: type[Record], error: ValidationError) -> Iterator[Fault]:
    for detail in error.errors(include_url=False):
        path = tuple(detail["loc"])
        cause = detail.get("ctx", {}).get("error")
        if isinstance(cause, InputError):  # a nested record has worded its own faults
            yield from (fault._replace(path=path + fault.path, place="") for fault in cause.faults)
        else:
            is_negative = detail["type"] == "greater_than_equal" and float(detail["input"]) < 0
            text = _sentence(record, str(path[0]) if path else "", detail)
            yield Fault(text, path, code="negative" if is_negative else "")


@lru_cache(maxsize=256)
def _unknown_key(record: type[Record], key: str) -> str:
    return f"'{key}' is not a known key. {hint(key, record.model_fields)}"


def _sentence(record: type[Record], field: str, detail: Mapping[str, Any]) -> str:
    kind, value, context = detail["type"], detail["input"], detail.get("ctx", {})
    if kind == "value_error":
        return f"{field} {context['error']}"
    if kind == "extra_forbidden":
        return _unknown_key(record, field)
    if kind in ("missing", "string_too_short") or (value is None and len(detail["loc"]) == 1):
        return f"{field} is missing. Add it."
    shown = repr(value)[:60].removesuffix(".0")
    if kind == "greater_than_equal":
        least = "zero or more" if context["ge"] == 0 else "above zero" if float(value) <= 0 else "at least 1e-30"
        return f"{field} is {shown}, but must be {least}."
    if kind == "less_than":
        return f"{field} is {shown}, but must be a share below 1. Write 2% as 0.02, or with its sign."
    if kind == "less_than_equal":
        return f"{field} is {shown}, but must be at most {context['le']:g}."
    if kind == "finite_number":
        return f"{field} is {shown}, but must be a finite number."
    if kind.startswith("float"):
        return f"{field} is {shown}, not a number. Give a number."
    if kind.startswith("string"):
        return f"{field} is {shown}, but must be text of at most 500 characters."
    if kind in ("tuple_type", "model_type"):
        shape = "a list" if kind == "tuple_type" else "a set of keys and values"
        return f"{field} holds {shown} where {shape} belongs. `lotwise example klapka-1` shows the structure."
    return f"{field} is {shown}: {detail['msg']}."
