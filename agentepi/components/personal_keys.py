"""The keys that tell people apart: `where`, and values by person."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeAlias

from pydantic import Field, ValidationError, ValidationInfo, WrapValidator, model_validator

from agentepi.components.keys import Chance, Keys, Name, NonNegative, OneOrMore, PersonId, is_arithmetic
from agentepi.errors import InputError


class ValueRange(Keys):
    """A range of a column of numbers."""

    from_: float | None = Field(None, alias="from")
    """The lowest value that is selected."""
    below: float | None = None
    """The first value that is too high to be selected."""

    @model_validator(mode="after")
    def _holds_something(self) -> Self:
        if self.from_ is None and self.below is None:
            raise InputError("give 'from', 'below' or both")
        if self.from_ is not None and self.below is not None and self.below <= self.from_:
            raise InputError(f"no value is at least {self.from_:g} and below {self.below:g}", key=("below",))
        return self

    def __str__(self) -> str:
        ends = {"from": self.from_, "below": self.below}
        return ", ".join(f"{word} {value:g}" for word, value in ends.items() if value is not None)


class ColumnFactor(Keys):
    """A value for each person, from a column of the roster or from a track. You may also give just a column's name."""

    column: Name
    """The column or the track. Without `values` or `bands`, it holds the numbers themselves."""
    values: dict[PersonId, NonNegative] | None = None
    """The value for each category, or for each state of the track."""
    bands: Annotated[dict[float, NonNegative], Field(min_length=1)] | None = None
    """The value for each band of a column of numbers. A band's key is its lowest number."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.values is not None:
            self.one_of("values", "bands")
        return self


def _listed_or_range(given: Any, listed: Callable[[Any], Any], info: ValidationInfo) -> Any:
    if isinstance(given, Mapping | ValueRange):
        return ValueRange.model_validate(given, context=info.context)
    return listed(given)


def _names_a_column(text: str) -> bool:
    is_number = text.lower() in ("nan", "inf", "infinity") or is_arithmetic(text)
    return text[:1].isalpha() and not is_number


def _number_or_by_person(given: Any, number: Callable[[Any], Any], info: ValidationInfo) -> Any:
    if isinstance(given, str) and _names_a_column(given):
        return ColumnFactor(column=given)
    if isinstance(given, bool):
        raise InputError(f"'{str(given).lower()}' is not a number")
    if not isinstance(given, Mapping | ColumnFactor):
        return number(given)
    personal = ColumnFactor.model_validate(given, context=info.context)
    for key in ("values", "bands"):
        for name, value in (getattr(personal, key) or {}).items():
            try:
                number(value)
            except ValidationError:
                raise InputError(f"must be at most 1, but is {value:g}", key=(key, name)) from None
    return personal


ByPerson = WrapValidator(_number_or_by_person, json_schema_input_type=float | str | ColumnFactor)
if TYPE_CHECKING:  # the validators return a number or a ColumnFactor, and a list or a ValueRange
    PersonalChance: TypeAlias = Any
    PersonalAmount: TypeAlias = Any
    _Condition: TypeAlias = Any
else:
    PersonalChance = Annotated[Chance, ByPerson]
    PersonalAmount = Annotated[NonNegative, ByPerson]
    _Condition = Annotated[
        list[PersonId], Field(min_length=1), OneOrMore, WrapValidator(_listed_or_range, json_schema_input_type=Any)
    ]
Where = dict[Name, _Condition]


def where_in_words(where: Where) -> str:
    """Spell a selection for a message, such as `age from 65; role nurse or doctor`."""
    conditions = []
    for column, wanted in where.items():
        values = str(wanted) if isinstance(wanted, ValueRange) else " or ".join(wanted)
        conditions.append(f"{column} {values}")
    return "; ".join(conditions)
