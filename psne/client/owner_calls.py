"""The requests about an experiment's items, raters, options and vote files."""

from collections.abc import Iterable, Mapping
from typing import IO, Any
from urllib.parse import urlencode

from ..items import Item, ItemCount
from ..links import Link, LinkPage, RevokeReply
from ..raters import RaterPage
from ..status.models import Status, VoidReply
from ..transfer import Import, ImportReply
from .calls import Call, NoContent, given, json_of, page_path, path_of
from .files import Upload

Items = Iterable[Item | Mapping[str, Any]]


def set_items(name: str, items: Items) -> Call[ItemCount]:
    return Call("PUT", f"{path_of(name)}/items", ItemCount, json_of({"items": items}))


def link(name: str, rater: str) -> Call[Link]:
    """A retry may leave a second link, which is harmless because nobody has its secret."""
    return Call("POST", f"{path_of(name)}/links", Link, json_of({"rater": rater}))


def links(name: str, offset: int) -> Call[LinkPage]:
    return Call("GET", page_path(name, "links", offset), LinkPage)


def revoke_links(name: str, rater: str) -> Call[RevokeReply]:
    return Call("POST", f"{path_of(name)}/links/revoke", RevokeReply, json_of({"rater": rater}))


def raters(name: str, offset: int) -> Call[RaterPage]:
    return Call("GET", page_path(name, "raters", offset), RaterPage)


def void(name: str, **fields: object) -> Call[VoidReply]:
    return Call("POST", f"{path_of(name)}/voids", VoidReply, json_of(given(fields)), is_slow=True)


def change_options(name: str, **fields: object) -> Call[Status]:
    return Call("POST", f"{path_of(name)}/options", Status, json_of(given(fields)))


def import_votes(name: str, file: Upload, reading: Mapping[str, object]) -> Call[ImportReply]:
    query = urlencode(Import.parse(reading).model_dump(exclude_defaults=True))
    headers = {"content-type": "application/octet-stream", "content-length": str(file.size)}
    path = f"{path_of(name)}/imports?{query}"
    return Call("POST", path, ImportReply, file, headers, is_slow=True)


def export(name: str, file: IO[bytes], format: str) -> Call[NoContent]:
    path = f"{path_of(name)}/export?{urlencode({'format': format})}"
    return Call("GET", path, NoContent, is_slow=True, into=file)
