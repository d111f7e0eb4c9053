"""Which column of an uploaded file is which: as picked, as remembered, or else as guessed."""

from collections.abc import Mapping
from typing import IO

from psne.calendar import is_date
from psne.errors import InvalidInputError
from psne.files.preview import Preview, preview
from psne.files.tables import column_key
from psne.models.kinds import SUMS, Kind
from psne.models.votes import Reading

from .fields import MANNERS, shown
from .forms import Form

READING_OPTIONS = shown(MANNERS, "for-arms")
# A file with other columns may write its numbers and dates in another way, but these still hold.
_WHATEVER_THE_COLUMNS = ("cap", "where", "ignore", "sheet", "encoding")
_SPREADS = ("variance", "sd")


def fields_of(kind: Kind) -> list[str]:
    """The form's fields that say how to read a file."""
    return [*_roles(kind), *READING_OPTIONS]


def recalled(file: IO[bytes], kind: Kind, remembered: Mapping[str, str]) -> dict[str, str]:
    """Those of the `remembered` fields that still fit this file."""
    fields = dict(remembered)
    if not (header := _header(file, kind, fields)):
        fields = {name: text for name, text in fields.items() if name not in ("sheet", "encoding")}
        header = _header(file, kind, fields)
    columns = {column_key(name): name for name in header}
    for name in fields.keys() & {"where", "ignore"}:
        lines = Form.of(fields).lines(name)
        named = [line.partition("=")[0].rstrip("!") if name == "where" else line for line in lines]
        fitting = zip(lines, named, strict=True)
        fields[name] = "\n".join(line for line, own in fitting if column_key(own) in columns)
    for role in fields.keys() & _roles(kind):
        if fields[role] not in header:
            fields[role] = columns.get(column_key(fields[role]), "")
    if all(fields[role] for role in fields.keys() & _roles(kind)):
        return fields
    return {name: text for name, text in fields.items() if name in _WHATEVER_THE_COLUMNS}


def look_at(file: IO[bytes], kind: Kind, form: Form) -> tuple[Preview, dict[str, str]]:
    """The start of the file, and each role's column. The form gains whatever was guessed."""
    picks = _picks_in(form, kind)
    try:
        seen = preview(file, _reading_of(picks, form), kind.name)
    except InvalidInputError as error:
        # A mistyped option must leave the fields on the page, where it can be corrected.
        seen = preview(file, _reading_of(picks, Form()), kind.name)
        seen.refusal = error
    found = {"sum" if role == "value" else role: name for role, name in seen.columns.items()}
    picks = {role: name for role, name in (found | picks).items() if role in _roles(kind)}
    is_guessing = not (form.has("period") or form.text("picked") or seen.refusal)
    dates = _column_of_dates(seen) if is_guessing and "period" not in picks else ""
    form.fill({role: picks.get(role, "") for role in _roles(kind)})
    form.fill({"rate_is": seen.reading.rate_is or ""})
    if not dates:
        return seen, picks
    form.fill({"period": dates})
    return look_at(file, kind, form)


def check_picks(seen: Preview, picks: Mapping[str, str], kind: Kind) -> None:
    needed = (*kind.cell_fields, "count" if "rate" in picks else "sum")
    if seen.header and (lacking := [role for role in needed if role not in picks]):
        raise InvalidInputError(f"{lacking[0]}: pick its column")
    if seen.refusal:
        raise seen.refusal


def _roles(kind: Kind) -> tuple[str, ...]:
    return "period", *kind.cell_fields, *SUMS, "rate", *_SPREADS, "weight"


def _column_of_dates(seen: Preview) -> str:
    """The first unused one. A bare number may be Excel's date, but is more likely an amount."""
    for name, *cells in zip(seen.header, *seen.rows, strict=True):
        are_dates = all(is_date(cell) and not cell.replace(".", "", 1).isdigit() for cell in cells)
        if name and cells and are_dates and name not in seen.columns.values():
            return str(name)
    return ""


def _header(file: IO[bytes], kind: Kind, fields: Mapping[str, str]) -> list[str]:
    form = Form.of(fields)
    return preview(file, _reading_of(_picks_in(form, kind), form), kind.name).header


def _picks_in(form: Form, kind: Kind) -> dict[str, str]:
    """A rate takes the place of a sum."""
    roles = (role for role in _roles(kind) if not (role == "sum" and form.text("rate")))
    return {role: form.text(role) for role in roles if form.text(role)}


def _reading_of(picks: Mapping[str, str], form: Form) -> Reading:
    fields = {**picks, **form.values(READING_OPTIONS)}
    if "sum" in fields and "count" not in fields:
        fields["value"] = fields.pop("sum")
        for role in ("sum_of_squares", *_SPREADS):
            fields.pop(role, None)
    else:
        fields.pop("weight", None)
    return Reading.parse(fields)
