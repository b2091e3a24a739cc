"""Strict pydantic models whose refusals read like the rest of the engine's."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from paretod_common.errors import Fault, InvalidInput, invalid, quote, suggest

MAX_OBJECTIVES = 30
MAX_VARIABLES = 10_000
LARGEST_BOUND = 1e300  # leaves room to subtract two values
LARGEST_WHOLE = 2**53  # beyond this, JSON readers lose digits

_EXPECTED = {
    "dict_type": "a table of names and values",
    "model_type": "a table of names and values",
    "model_attributes_type": "a table of names and values",
    "list_type": "a list",
    "string_type": "text",
    "bool_type": "true or false",
    "float_type": "a number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "string_too_short": "text that is not empty",
    "string_too_long": "at most {max_length} characters",
    "too_short": "at least {min_length} of them",
    "too_long": "at most {max_length} of them",
    "greater_than": "more than {gt:g}",
    "greater_than_equal": "at least {ge}",
    "less_than_equal": "at most {le}",
}


def as_whole(value: object) -> object:
    """Read 2e3 and 5.0 as integers, since many languages cannot write them any other way."""
    if isinstance(value, np.integer) or (isinstance(value, float) and value.is_integer()):
        return int(value)
    return value


Whole = Annotated[int, Field(ge=-LARGEST_WHOLE, le=LARGEST_WHOLE), BeforeValidator(as_whole)]
NUMBER_AS_LIST = BeforeValidator(
    lambda given: given if isinstance(given, list) else [given], json_schema_input_type=float | list[float]
)


def as_keyword(given: object) -> object:
    """One of our own words, without letter case, full-width letters, or spaces and a full stop around it."""
    if not isinstance(given, str) or len(given) > 100:
        return given
    return "".join(filter(str.isprintable, unicodedata.normalize("NFKC", given))).casefold().strip(" .")


def one_of(*words: str, **synonyms: str) -> BeforeValidator:
    """Read these words however they are typed. Anything else is left as it came, for its refusal to quote."""
    known = {word: word for word in words} | synonyms
    return BeforeValidator(
        lambda given: known.get(str(as_keyword(given)), given) if isinstance(given, str) else given
    )


def whole(low: int, high: int = LARGEST_WHOLE) -> Any:
    """A field's constraint to a range of integers."""
    return Field(ge=low, le=high)


def at_most(count: int) -> BeforeValidator:
    """Limit a table's size. pydantic's own limit would first check every entry, and keep an error for each."""

    def check(given: object) -> object:
        if isinstance(given, dict) and len(given) > count:
            raise invalid(f"got {len(given)}, expected at most {count} of them")
        return given

    return BeforeValidator(check)


class Model(BaseModel):
    """An immutable record that converts nothing silently and refuses unknown fields."""

    model_config = ConfigDict(strict=True, frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, given: Any) -> Any:
        if not isinstance(given, dict) or cls.model_config["extra"] == "allow":
            return given
        if not given.keys() <= cls.__pydantic_fields__.keys():
            unknown = [name for name in given if name not in cls.model_fields]
            hints = ((str(name), suggest(str(name), cls.model_fields)) for name in unknown[:3])
            raise InvalidInput(*(Fault((name,), f"unknown field; {hint}") for name, hint in hints))
        return given

    @classmethod
    def parse(cls, given: object) -> Self:
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise InvalidInput(*faults_of(error.errors())) from None


def faults_of(errors: Iterable[Mapping[str, Any]]) -> Iterator[Fault]:
    """Reword pydantic's errors."""
    for error in errors:
        path = tuple(error["loc"])
        context = error.get("ctx", {})
        if isinstance(cause := context.get("error"), InvalidInput):
            yield from (Fault(path + fault.path, fault.message) for fault in cause.faults)
        elif error["type"] == "missing":
            yield Fault(path, "missing, and it is required")
        else:
            template = _EXPECTED.get(error["type"])
            expected = template.format(**context) if template else re.sub(r"^\w+ should \w+ ", "", error["msg"])
            yield Fault(path, f"got {quote(error['input'])}, expected {expected}")
