"""Reads what a form sent, and keeps it for showing again beside a refusal."""

import re
from collections.abc import AsyncIterator, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Annotated, Any

from fastapi import Depends, HTTPException, Request
from starlette.datastructures import FormData, UploadFile

from psne.errors import InvalidInputError, WrongStateError
from psne.files.items import LARGEST_FILE_BYTES
from psne.models.media import LARGEST_MEDIA_BYTES
from psne.remedies import settings_in

from ..errors import ForbiddenError, NameTakenError, UnauthenticatedError
from ..http.problems import Problem, problem_of
from .fields import FIELDS, input_of, worded

_LARGEST_PLAIN_FORM_BYTES = 1024 * 1024
# Room for as many options as an experiment may have, each with the longest label.
_LARGEST_FIELD_BYTES = 8 * 1024 * 1024
_MOST_FIELDS = 100
# Four for each cell of the largest game that can go by periods.
_MOST_FIELDS_OF_TOTALS = 2000
_CORRECTABLE = (
    InvalidInputError,
    WrongStateError,
    NameTakenError,
    UnauthenticatedError,
    ForbiddenError,
)


class Form:
    """Without data, it is a form that has still to be filled in."""

    def __init__(self, data: FormData | None = None) -> None:
        self._data = data or FormData()
        self.refusal: Problem | None = None
        # The fields that a remedy may name. A page that grows adds those that it will show.
        self.offered = set(self._data)

    @classmethod
    def of(cls, fields: Mapping[str, object]) -> "Form":
        """Filled in already."""
        return cls(FormData({name: _as_typed(value) for name, value in fields.items()}))

    def fill(self, fields: Mapping[str, str]) -> None:
        """Takes these values as if they had been sent."""
        others = [(name, value) for name, value in self._data.multi_items() if name not in fields]
        self._data = FormData([*others, *fields.items()])

    def has(self, field: str) -> bool:
        """Whether the field was sent, even if empty."""
        return field in self._data

    @property
    def status(self) -> int:
        return self.refusal.status if self.refusal else 200

    def is_wrong(self, field: str) -> bool:
        return bool(self.refusal and input_of(self.refusal.error.field or "") == field)

    def names_any(self, fields: Collection[str]) -> bool:
        """Whether the refusal is about one of these fields, or its remedy names one."""
        remedy = self.refusal and self.refusal.error.remedy
        return any(self.is_wrong(each) or each in settings_in(remedy or "") for each in fields)

    def mistake(self, *, by_its_field: bool = False) -> str:
        assert self.refusal
        return worded(self.refusal.error, self.offered, by_its_field=by_its_field)

    def values(self, fields: Iterable[str]) -> dict[str, Any]:
        """The fields that are filled in, each read as its model declares."""
        return {field: self._value(field) for field in fields if self.text(field).strip()}

    def _value(self, field: str) -> object:
        if FIELDS[field].is_list:
            return self.lines(field)
        if FIELDS[field].type in (int, float):
            return self.number(field)
        text = self.text(field).replace("\r\n", "\n").strip()
        return text in ("yes", "true") if FIELDS[field].type is bool else text

    def filled(self) -> set[str]:
        return {field for field in self._data if self.text(field).strip()}

    def text(self, field: str) -> str:
        value = self._data.get(field)
        return value if isinstance(value, str) else ""

    def lines(self, field: str) -> list[str]:
        return [line for line in map(str.strip, re.split(r"[\r\n]", self.text(field))) if line]

    def names(self, field: str) -> list[str]:
        """One on each line, or several on one. A lone comma is more likely part of a name."""
        if len(names := self.lines(field)) == 1 and names[0].count(",") > 1:
            names = [name for part in names[0].split(",") if (name := part.strip())]
        return [*dict.fromkeys(names)]

    def number(self, field: str) -> float | None:
        if not (text := self.text(field).strip()):
            return None
        # Pages write 5020 as 5,020, and no count has decimals.
        if field == "count" and re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text):
            text = text.replace(",", "")
        try:
            return float(text)
        except ValueError:
            raise InvalidInputError(
                f"{field}: give a number without commas, such as 0.05 or 2000"
            ) from None

    def file(self, field: str) -> IO[bytes] | None:
        value = self._data.get(field)
        return value.file if isinstance(value, UploadFile) and value.filename else None

    def chosen(self, field: str) -> IO[bytes]:
        if (file := self.file(field)) is None:
            raise InvalidInputError(f"{field}: choose one")
        return file

    def files(self, field: str) -> dict[str, IO[bytes]]:
        """By name."""
        return dict(self.named_files(field))

    def named_files(self, field: str) -> list[tuple[str, IO[bytes]]]:
        """Every file with its name, which two files from different folders may share."""
        sent = self._data.getlist(field)
        return [(f.filename, f.file) for f in sent if isinstance(f, UploadFile) and f.filename]

    @contextmanager
    def noting_refusal(self) -> Iterator[None]:
        """What the sender can put right ends the block, and is kept in `refusal`."""
        try:
            yield
        except _CORRECTABLE as error:
            self.refusal = problem_of(error)


def _as_typed(value: object) -> str:
    if isinstance(value, bool | list):
        return "\n".join(value) if isinstance(value, list) else "yes" if value else "no"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


class _Reader:
    def __init__(
        self, most_bytes: int, most_fields: int = _MOST_FIELDS, most_files: int = 1
    ) -> None:
        self._most_bytes, self._most_fields, self._most_files = most_bytes, most_fields, most_files

    async def __call__(self, request: Request) -> AsyncIterator[Form]:
        # A browser always declares a form's length, and the server reads no more than that.
        if "transfer-encoding" in request.headers:
            raise HTTPException(411, "this form has no Content-Length; send it with one")
        if int(request.headers.get("content-length", 0)) > self._most_bytes:
            raise HTTPException(413, f"this form is over {self._most_bytes >> 20} MB; send less")
        async with request.form(
            max_files=self._most_files,
            max_fields=self._most_fields,
            max_part_size=_LARGEST_FIELD_BYTES,
        ) as data:
            yield Form(data)


Sent = Annotated[Form, Depends(_Reader(_LARGEST_PLAIN_FORM_BYTES))]
SentWithFile = Annotated[Form, Depends(_Reader(LARGEST_FILE_BYTES))]
SentWithFileOfTotals = Annotated[Form, Depends(_Reader(LARGEST_FILE_BYTES, _MOST_FIELDS_OF_TOTALS))]
SentWithOutputs = Annotated[Form, Depends(_Reader(LARGEST_MEDIA_BYTES, most_files=5000))]
SentWithTotals = Annotated[
    Form, Depends(_Reader(_LARGEST_PLAIN_FORM_BYTES, _MOST_FIELDS_OF_TOTALS))
]
