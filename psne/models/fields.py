"""The fields of what users send: strict types, their labels and help, and words for mistakes."""

import operator
from collections.abc import ItemsView, Iterable, KeysView, Mapping, ValuesView
from functools import partial
from numbers import Integral
from typing import Annotated, Any, NamedTuple, Self
from urllib.parse import quote

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from ..errors import InvalidInputError, PsneError
from ..matrix.problem import MOST_SAMPLES_IN_A_QUERY
from ..remedies import literal

LONGEST_LABEL = 200
NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,99}$"
IDEMPOTENCY_KEY_PATTERN = r"^[!-~]{1,200}$"
_MOST_MISTAKES_SHOWN = 5
_TYPES = {"boolean": bool, "integer": int, "number": float}


def _whole(value: object) -> object:
    # JSON writes 1e15 as a float, and NumPy has integers of its own.
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    return int(value) if isinstance(value, Integral) and not isinstance(value, bool) else value


def _storable(text: str) -> str:
    if "\0" in text:
        raise ValueError("text may not hold a NUL character; remove it")
    return text


# Goes after a field's limits in `Annotated`, so that they reach the JSON schema.
WHOLE = BeforeValidator(_whole)

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Count = Annotated[int, Field(strict=True, ge=0, le=MOST_SAMPLES_IN_A_QUERY), WHOLE]
Label = Annotated[
    str, Field(strict=True, min_length=1, max_length=LONGEST_LABEL), AfterValidator(_storable)
]

_REMEDIES = {
    "extra_forbidden": "unknown field; remove it or check its spelling",
    "missing": "this field is required; add it",
    "finite_number": "NaN and infinity are not allowed; send a finite number",
    "string_unicode": "text may not hold half a surrogate pair; send valid Unicode",
    "int_type": "send a whole number",
    "float_type": "send a number",
    "string_type": "send text",
    "list_type": "send a list",
    "bool_type": "send true or false",
    "model_type": "send a JSON object",
    "model_attributes_type": "send a JSON object",
}
_PATTERN_REMEDIES = {
    NAME_PATTERN: "use a letter or digit, then up to 99 letters, digits or ._-",
    IDEMPOTENCY_KEY_PATTERN: "use 1 to 200 visible ASCII characters, such as a UUID",
}


def refusal_of(errors: Iterable[Mapping[str, Any]]) -> InvalidInputError:
    """Pydantic's errors as one of psne's, without echoing the input, which may be huge."""
    first, *others = map(_mistake, list(errors)[:_MOST_MISTAKES_SHOWN])
    rest = [first.remedy]
    for other in others:
        field = f"{{:{quote(other.field)}}}: " if other.field else ""
        rest += [field + literal(other.cause), other.remedy]
    return InvalidInputError(first.cause, "; ".join(filter(None, rest)), field=first.field)


def _mistake(error: Mapping[str, Any]) -> PsneError:
    parts = (f"[{p}]" if isinstance(p, int) else f".{ascii(p[:60])[1:-1]}" for p in error["loc"])
    field, context = "".join(parts).lstrip("."), error.get("ctx", {})
    if not isinstance(mistake := context.get("error"), PsneError):
        known = _REMEDIES.get(error["type"]) or _PATTERN_REMEDIES.get(context.get("pattern"))
        mistake = PsneError(known or error["msg"].removeprefix("Value error, "))
    return mistake.at(field=field) if field else mistake


class Input(BaseModel):
    """Something that a user sends. Unknown fields are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @classmethod
    def parse(cls, fields: object) -> Self:
        """Validate, and raise from psne's own exception tree."""
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            raise refusal_of(error.errors()) from None


def optional(description: str | None = None, title: str | None = None) -> Any:
    """A field that is left out of the JSON where it does not apply."""
    return Field(None, title=title, description=description, exclude_if=partial(operator.is_, None))


def setting(default: object, description: str, title: str | None = None, **limits: Any) -> Any:
    """A field whose `title` labels it on a form, and whose `description` is its help."""
    return Field(default, title=title, description=description, **limits)


class Row(BaseModel):
    """A row of a table. It reads as a mapping too, which is what `pd.DataFrame(rows)` looks for.

    Iterating over one still gives pairs, as for any model.
    """

    def keys(self) -> KeysView[str]:
        return self._cells().keys()

    def values(self) -> ValuesView[Any]:
        return self._cells().values()

    def items(self) -> ItemsView[str, Any]:
        return self._cells().items()

    def get(self, name: str, default: Any = None) -> Any:
        return self._cells().get(name, default)

    def __getitem__(self, name: str) -> Any:
        return self._cells()[name]

    def __contains__(self, name: object) -> bool:
        return name in self._cells()

    def __len__(self) -> int:
        return len(self._cells())

    def _cells(self) -> dict[str, Any]:
        """Labels come first, and unset fields last. Programs find those too in `dict(row)`."""
        pairs = iter(self)  # `sorted(self)` would ask for our length, which comes from here.
        return dict(sorted(pairs, key=lambda each: (each[1] is None, not isinstance(each[1], str))))


Mapping.register(Row)


class Described(NamedTuple):
    """`type` is that of the value, or of each value in a list."""

    title: str
    description: str
    type: type
    is_list: bool
    choices: tuple[str, ...]
    default: Any
    is_required: bool

    @property
    def default_text(self) -> str:
        """Empty where the default is to do without."""
        return f"{self.default:g}" if type(self.default) in (int, float) else self.default or ""


def described(model: type[BaseModel]) -> dict[str, Described]:
    """A model's fields as flags and forms need them, so that a setting is declared only once."""
    found = {}
    for name, schema in model.model_json_schema()["properties"].items():
        field, shape = model.model_fields[name], schema.get("anyOf", [schema])[0]
        found[name] = Described(
            field.title or name.replace("_", " ").capitalize(),
            field.description or "",
            _TYPES.get(shape.get("type"), str),
            shape.get("type") == "array",
            tuple(shape.get("enum", ())),
            schema.get("default"),
            field.is_required(),
        )
    return found
