"""How a request names its data, its method and its window, and how its fields are checked."""

import inspect
from collections.abc import Mapping
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, create_model
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from app.errors import BadInput, suggestion
from app.schemas.common import Options, Strictness
from app.schemas.reading import ReadOptions
from app.services.correction.method import MethodOptions
from app.services.correction.registry import METHODS
from app.services.lexis import Sex
from app.services.spans import Span

R = TypeVar("R", bound=Options)

_LONGEST_QUOTE = 60
_MOST_FAULTS = 5


def _method_fields() -> dict[str, tuple[Any, FieldInfo]]:
    """Every method's options as request fields. Where methods share a name, each checks the value itself."""
    owners: dict[str, dict[str, FieldInfo]] = {}
    for method in METHODS.values():
        for name, field in method.options.model_fields.items():
            owners.setdefault(name, {})[method.name] = field
    fields: dict[str, tuple[Any, FieldInfo]] = {}
    for name, by_method in owners.items():
        if len(by_method) == 1:
            [field] = by_method.values()
            fields[name] = field.annotation, field
        else:
            kind = reduce(or_, [field.annotation for field in by_method.values()], type(None))
            meanings = " ".join(f"For {method}: {field.description}" for method, field in by_method.items())
            fields[name] = kind, FieldInfo(default=None, description=meanings)
    return fields


_METHOD_FIELDS = _method_fields()


def _as_text(name: Any) -> Any:
    """A JSON client may well send the release 2022 as a number."""
    return str(name).strip() if type(name) in (int, str) else name


def _printable(name: str) -> str:
    if not name.isprintable() or name in (".", ".."):
        raise ValueError("a name is printable text on one line, and not just dots")
    return name


def _no_slash(name: str) -> str:
    if "/" in name:
        raise ValueError("a country's name is part of its address, so it cannot hold a slash")
    return name


ReleaseName = Annotated[
    str, Field(min_length=1, max_length=100), BeforeValidator(_as_text), AfterValidator(_printable)
]
CountryName = Annotated[ReleaseName, AfterValidator(_no_slash)]

if TYPE_CHECKING:
    MethodName = str

    class _MethodFields(Options): ...

else:
    MethodName = Literal[tuple(METHODS)]
    _MethodFields = create_model(
        "MethodFields",
        __base__=Options,
        **_METHOD_FIELDS,
    )


class Window(Options):
    ages: Span | None = Field(None, description="Ages, such as 60-90 or 65.")
    years: Span | None = Field(None, description="Years, such as 1980-2010 or 2019.")


class Selection(Window, _MethodFields, Strictness):
    sex: Sex | None = Field(None, description="By default the total, or the only series there is.")
    method: MethodName = Field("auto", description="How exposures are corrected.")

    def __init_subclass__(cls, **settings: Any) -> None:
        super().__init_subclass__(**settings)
        for base in cls.__mro__:
            taken = _METHOD_FIELDS.keys() & inspect.get_annotations(base).keys()
            if taken and base is not _MethodFields:
                raise TypeError(
                    f"A method's option {taken.pop()} is also a field of {base.__name__}. Rename it."
                )

    def method_options(self) -> MethodOptions:
        """The chosen method's own options. One that belongs to another method is refused."""
        own = METHODS[self.method].options
        given = {name: getattr(self, name) for name in _METHOD_FIELDS if name in self.model_fields_set}
        for name in given:
            if name not in own.model_fields:
                owners = " or ".join(m.name for m in METHODS.values() if name in m.options.model_fields)
                raise BadInput(
                    "option_not_applicable", f"{name} is an option of method {owners}, not of {self.method}."
                )
        try:
            return own(**given)
        except ValidationError as error:
            raise _refusal(error) from None


class ReadRequest(ReadOptions, Strictness):
    """The fields of any request that uploads tables."""

    def read_options(self) -> ReadOptions:
        return ReadOptions(**self.model_dump(include=set(ReadOptions.model_fields), exclude_unset=True))


class NamedData(ReadRequest):
    """The fields of any request that uploads tables or names stored ones."""

    country: CountryName | None = Field(None, description="A stored country.")
    release: ReleaseName | None = Field(None, description="Its release; by default the one stored last.")


class DataRequest(Selection, NamedData):
    """Names data, and how it is corrected."""


def parse_request(model: type[R], fields: Mapping[str, Any], other_names: tuple[str, ...] = ()) -> R:
    """Checks a request's fields. A null or empty one counts as not given, as a blank form input does."""
    for name in fields:
        if name not in (known := _names(model)):
            hint = suggestion(name[:_LONGEST_QUOTE], [*known, *other_names])
            raise BadInput("unknown_option", f"There is no option or table named {_quote(name)}. {hint}")
    try:
        return model.model_validate(
            {name: value for name, value in fields.items() if value not in (None, "")}
        )
    except ValidationError as error:
        raise _refusal(error) from None


def _names(model: type[Options]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


def _refusal(error: ValidationError) -> BadInput:
    return BadInput("bad_option", " ".join(map(_explain, error.errors()[:_MOST_FAULTS])))


def _explain(fault: ErrorDetails) -> str:
    reason = fault["msg"].removeprefix("Value error, ").rstrip(".")
    if not fault["loc"]:
        return f"{reason}."
    name = fault["loc"][0]
    if fault["type"] == "missing":
        return f"Option {name} is required."
    return f"Option {name} cannot be {_quote(fault['input'])}: {reason[:1].lower()}{reason[1:]}."


def _quote(value: object) -> str:
    written = repr(value)
    return written if len(written) <= _LONGEST_QUOTE else f"{written[:_LONGEST_QUOTE]}..."
