"""Each request of the API, and how to read its reply. Nothing here does I/O."""

import json
import re
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from typing import IO, Any, Generic, Literal, TypeVar
from urllib.parse import quote, urlencode

import httpx
import numpy as np
from pydantic import BaseModel, ValidationError

from ..errors import InvalidInputError
from ..models.ask_tell import MOST_IN_A_BATCH, Ask, AskReply, Outcome, TellReply
from ..models.changes import VoidReply
from ..models.crowd import Crowd, WorkerPage
from ..models.fields import NAME_PATTERN
from ..models.items import Content, Item, ItemCount
from ..models.media import LARGEST_MEDIA_BYTES, TOO_LARGE, Media
from ..models.periods import PeriodPage, Split
from ..models.raters import AgreementList, Link, LinkPage, RaterPage, RevokeReply, VotePage
from ..models.status import CellPage, ExperimentPage, LeaderboardPage, StandingPage, Status
from ..models.votes import Import, ImportReply
from ..paths import Upload
from .errors import not_psne, refusal

ReplyT = TypeVar("ReplyT", bound=BaseModel)
Outcomes = Iterable[Outcome | Mapping[str, Any]]

_EXPERIMENTS = "/v1/experiments"


class NoContent(BaseModel):
    pass


@dataclass(frozen=True, slots=True)
class Call(Generic[ReplyT]):
    """One request, which is safe to send any number of times.

    A slow one works through a whole file or log. With `into`, the reply's body goes to that file.
    """

    method: str
    path: str
    reply: type[ReplyT]
    body: bytes | Upload | None = field(default=None, repr=False)
    headers: Mapping[str, str] | None = None
    is_slow: bool = False
    into: IO[bytes] | None = None

    def read(self, response: httpx.Response) -> ReplyT:
        if not response.is_success:
            raise refusal(response, creating=self.path == _EXPERIMENTS)
        if self.into and response.headers.get("content-type", "").startswith("text/html"):
            raise not_psne(response)
        is_empty = self.into or response.status_code == httpx.codes.NO_CONTENT
        try:
            return self.reply.model_validate_json(b"{}" if is_empty else response.content)
        except ValidationError as error:
            raise not_psne(response) from error


@dataclass(frozen=True, slots=True)
class Listing:
    """A table that is fetched a page at a time. `rows` is the field of a page that holds them."""

    route: str
    page: type[BaseModel]
    rows: str

    def call(self, name: str, offset: int) -> Call[Any]:
        query = f"offset={offset}&limit={MOST_IN_A_BATCH}"
        return Call("GET", f"{path_of(name)}/{self.route}?{query}", self.page)


CELLS = Listing("cells", CellPage, "cells")
STANDINGS = Listing("standings", StandingPage, "standings")
LEADERBOARD = Listing("leaderboard", LeaderboardPage, "options")
PERIODS = Listing("periods", PeriodPage, "periods")
LINKS = Listing("links", LinkPage, "links")
RATERS = Listing("raters", RaterPage, "raters")
WORKERS = Listing("crowd/workers", WorkerPage, "workers")


def create(name: str, kind: str, **fields: object) -> Call[Status]:
    """The server checks the settings, since it may know more of them than this release."""
    return Call(
        "POST", _EXPERIMENTS, Status, json_of({"name": name, "kind": kind, **given(fields)})
    )


def experiments(after: str | None) -> Call[ExperimentPage]:
    query = f"?{urlencode({'after': after})}" if after else ""
    return Call("GET", _EXPERIMENTS + query, ExperimentPage)


def status(name: str) -> Call[Status]:
    return Call("GET", path_of(name), Status)


def control(name: str, action: Literal["pause", "resume", "cancel"]) -> Call[Status]:
    return Call("POST", f"{path_of(name)}/{action}", Status)


def set_budget(name: str, budget: int) -> Call[Status]:
    return Call("PUT", f"{path_of(name)}/budget", Status, json_of({"budget": budget}))


def delete(name: str) -> Call[NoContent]:
    return Call("DELETE", path_of(name), NoContent)


def knock(name: str) -> Call[TellReply]:
    """An empty tell, by which a worker, which may not read, learns that an experiment exists."""
    return tell(name, [])[0]


def split(name: str) -> Call[Split]:
    return Call("GET", f"{path_of(name)}/split", Split)


def one_period(period: str, totals: object, shares: object) -> dict[str, object]:
    return {"period": period, "totals": totals} | ({} if shares is None else {"shares": shares})


def report(name: str, periods: Iterable[object], replace: bool, **more: bool) -> Call[Status]:
    ways = {way: True for way, is_on in more.items() if is_on}
    body = json_of({"periods": periods, "replace": replace, **ways})
    return Call("POST", f"{path_of(name)}/periods", Status, body)


def delete_period(name: str, period: str) -> Call[Status]:
    # Dots are escaped too, or the name ".." would be taken for a step up the path.
    escaped = quote(period, safe="").replace(".", "%2E")
    return Call("DELETE", f"{path_of(name)}/periods/{escaped}", Status)


def wish(count: int, rater: str | None, max_samples: int, quota: int | None = None) -> Ask:
    """A server of an earlier release refuses a field that it does not know, even a null one."""
    fields = {"count": count, "rater": rater, "max_samples": max_samples}
    return Ask.parse(fields if quota is None else fields | {"quota": quota})


def ask(name: str, wanted: Ask) -> Call[AskReply]:
    return Call("POST", f"{path_of(name)}/queries", AskReply, json_of(wanted), _once())


def held(name: str, rater: str | None) -> Call[AskReply]:
    if rater is None:
        raise InvalidInputError("resume: queries are found by who holds them; give a rater")
    return Call("GET", f"{path_of(name)}/queries/held?{urlencode({'rater': rater})}", AskReply)


def give_back(name: str, query_ids: list[str]) -> Call[NoContent]:
    body = json_of({"query_ids": query_ids})
    return Call("POST", f"{path_of(name)}/queries/give-back", NoContent, body)


def tell(name: str, outcomes: Outcomes, then: Ask | None = None) -> list[Call[TellReply]]:
    """As many calls as the outcomes need. All are checked before any is sent."""
    if isinstance(outcomes, Mapping | Outcome):
        raise InvalidInputError("outcomes: give a list, even of one outcome")
    checked = [_checked(index, outcome) for index, outcome in enumerate(outcomes)]
    starts = range(0, max(len(checked), 1), MOST_IN_A_BATCH)
    bodies: list[dict[str, object]] = [
        {"outcomes": checked[start : start + MOST_IN_A_BATCH]} for start in starts
    ]
    if then:
        bodies[-1]["next"] = then
    path = f"{path_of(name)}/outcomes"
    return [
        Call("POST", path, TellReply, json_of(body), _once() if "next" in body else None)
        for body in bodies
    ]


def _once() -> dict[str, str]:
    """A header with which a retry gets the queries of the reply that was lost."""
    return {"idempotency-key": secrets.token_hex(16)}


def _checked(index: int, outcome: Outcome | Mapping[str, Any]) -> Outcome:
    if isinstance(outcome, Mapping):
        outcome = {k: v.item() if isinstance(v, np.generic) else v for k, v in outcome.items()}
    try:
        return Outcome.parse(outcome)
    except InvalidInputError as error:
        raise error.at(field=f"outcomes[{index}]") from None


def path_of(name: str) -> str:
    if not (isinstance(name, str) and re.fullmatch(NAME_PATTERN, name)):
        raise InvalidInputError("name: use a letter or digit, then up to 99 letters, digits or ._-")
    return f"{_EXPERIMENTS}/{name}"


def given(fields: Mapping[str, object]) -> dict[str, object]:
    return {key: value for key, value in fields.items() if value is not None}


def json_of(body: object) -> bytes:
    return json.dumps(body, default=_plain, separators=(",", ":")).encode()


def _plain(value: object) -> object:
    if isinstance(value, BaseModel):
        return value.model_dump(exclude_none=True)
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Real | Decimal):
        return float(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, set | frozenset):
        # Its order differs between processes, so the same script would get a conflict.
        raise InvalidInputError("a set has no fixed order; give a sorted list")
    if isinstance(value, Iterable):
        return list(value)
    raise InvalidInputError(f"a {type(value).__name__} cannot be sent; give text or a number")


Items = Iterable[Item | Mapping[str, Any]]


def set_items(name: str, items: Items) -> Call[ItemCount]:
    return Call("PUT", f"{path_of(name)}/items", ItemCount, json_of({"items": items}))


def add_items(name: str, items: Items) -> Call[Status]:
    return Call("POST", f"{path_of(name)}/items", Status, json_of({"items": items}))


def set_goal(name: str, **fields: object) -> Call[Status]:
    return Call("PUT", f"{path_of(name)}/goal", Status, json_of(given(fields)))


def link(name: str, rater: str) -> Call[Link]:
    """A retry may leave a second link, which is harmless because nobody has its secret."""
    return Call("POST", f"{path_of(name)}/links", Link, json_of({"rater": rater}))


def revoke_links(name: str, rater: str) -> Call[RevokeReply]:
    return Call("POST", f"{path_of(name)}/links/revoke", RevokeReply, json_of({"rater": rater}))


def agreement(name: str) -> Call[AgreementList]:
    return Call("GET", f"{path_of(name)}/agreement", AgreementList, is_slow=True)


def void(name: str, **fields: object) -> Call[VoidReply]:
    return Call("POST", f"{path_of(name)}/voids", VoidReply, json_of(given(fields)), is_slow=True)


def change_options(name: str, **fields: object) -> Call[Status]:
    return Call("POST", f"{path_of(name)}/options", Status, json_of(given(fields)))


def import_votes(name: str, file: Upload, reading: Mapping[str, object]) -> Call[ImportReply]:
    query = urlencode(Import.parse(reading).model_dump(exclude_defaults=True), doseq=True)
    headers = {"content-type": "application/octet-stream", "content-length": str(file.size)}
    path = f"{path_of(name)}/imports?{query}"
    return Call("POST", path, ImportReply, file, headers, is_slow=True)


def export(name: str, file: IO[bytes], format: str) -> Call[NoContent]:
    path = f"{path_of(name)}/export?{urlencode({'format': format})}"
    return Call("GET", path, NoContent, is_slow=True, into=file)


def upload(name: str, file: Upload) -> Call[Media]:
    # A server that refuses a body unread may cut the connection, which looks like an outage.
    if file.size > LARGEST_MEDIA_BYTES:
        raise InvalidInputError(f"file: {TOO_LARGE}")
    headers = {"content-type": "application/octet-stream", "content-length": str(file.size)}
    return Call("POST", f"{path_of(name)}/media", Media, file, headers, is_slow=True)


def download(name: str, content: Content | Mapping[str, str], file: IO[bytes]) -> Call[NoContent]:
    if not (media_id := Content.parse(content).upload_id):
        raise InvalidInputError("content: it shows no uploaded file; give one that `upload` gave")
    return Call("GET", f"{path_of(name)}/media/{media_id}", NoContent, is_slow=True, into=file)


def open_crowd(name: str, settings: Mapping[str, object]) -> Call[Crowd]:
    return Call("POST", f"{path_of(name)}/crowd", Crowd, json_of(given(settings)))


def crowd(name: str) -> Call[Crowd]:
    return Call("GET", f"{path_of(name)}/crowd", Crowd)


def votes(name: str, rater: str | None, commented: bool, before: str | None) -> Call[VotePage]:
    query = given({"rater": rater, "commented": commented, "before": before, "limit": 100})
    return Call("GET", f"{path_of(name)}/votes?{urlencode(query)}", VotePage)
