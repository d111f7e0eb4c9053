"""The fields of a model as flags and forms need them, so that a setting is declared only once."""

from typing import Any, NamedTuple

from pydantic import BaseModel

_TYPES = {"boolean": bool, "integer": int, "number": float}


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
