"""Turns templates into replies, for whoever is signed in."""

import hashlib
from collections.abc import Iterable, Mapping
from http import HTTPStatus
from importlib.metadata import version
from pathlib import Path
from urllib.parse import quote, urlencode

from fastapi import Request, Response
from fastapi.responses import RedirectResponse
from starlette.types import Scope

from psne.files.tables.writing import csv_lines
from psne.models.raters import Link
from psne.presenter.phrases import counted, span_of
from psne.presenter.report import reservation_of

from ..access.policy import CREATE, STEER, classify
from ..http.pages import page, security_headers, templates
from ..http.problems import Problem
from ..store.keys import Key
from . import charts, doubts, fields, formats

EXPERIMENT = "/experiments/{name}"

_RELEASE = version("psne")


def digest(value: object) -> str:
    """Stands for any text where only plain characters will do."""
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:20]


def _as_download(links: Iterable[Link]) -> str:
    """An address that holds the file itself, since the server keeps no link's secret."""
    lines = csv_lines(("rater", "url"), ((link.rater, link.url) for link in links))
    return "data:text/csv;charset=utf-8," + quote("\ufeff" + "".join(lines))


_TEMPLATES = templates(Path(__file__).with_name("templates"))
_TEMPLATES.globals |= {"charts": charts, "CREATE": CREATE, "STEER": STEER}
_TEMPLATES.globals |= {name: getattr(fields, name) for name in fields.__all__}
_TEMPLATES.filters |= {name: getattr(formats, name) for name in formats.__all__}
_TEMPLATES.filters |= {"as_download": _as_download, "digest": digest, "reservation": reservation_of}
_TEMPLATES.filters |= {"counted": counted, "span": span_of, "thousands": "{:,}".format}
_TEMPLATES.filters |= {"title_of": fields.title_of}
_TEMPLATES.filters |= {"in_page_words": doubts.in_page_words, "ways_out": doubts.ways_out}
# Last, because a macro sees the globals as they were when its file was loaded.
for _name, _file in (("parts", "parts.html"), ("intervals", "experiment/intervals.html")):
    _TEMPLATES.globals[_name] = _TEMPLATES.get_template(_file).module


def key_of(request: Request) -> Key | None:
    """None where no key is needed."""
    key: Key | None = request.scope.get("psne.key")
    return key


def render(
    request: Request,
    template: str,
    status: int = 200,
    headers: Mapping[str, str] | None = None,
    /,
    **context: object,
) -> Response:
    return page(text_from(template, key=key_of(request), **context), status, headers)


def text_from(template: str, /, **context: object) -> str:
    return _TEMPLATES.get_template(template).render(**context)


def redirect(path: str) -> Response:
    return RedirectResponse(path, 303, security_headers())


def tag_for(request: Request, *shown: object) -> str:
    """An ETag for a page that shows these things."""
    return f'"{digest((_RELEASE, key_of(request), shown))}"'


def unchanged(request: Request, tag: str) -> Response | None:
    """The reply to a poll that holds this version already. A proxy may have weakened the tag."""
    if request.method == "GET" and tag in request.headers.get("if-none-match", ""):
        return Response(None, 304, {"ETag": tag, **security_headers()})
    return None


def present(scope: Scope, problem: Problem) -> Response:
    """An error is a page for people, and a problem document for programs."""
    if scope["type"] != "http" or scope["path"].startswith("/v1/"):
        return problem.as_json()
    request = Request(scope)
    rule, name = classify(request.method, scope["path"])
    if not rule.is_page and "text/html" not in request.headers.get("accept", ""):
        return problem.as_json()
    if rule.is_page and problem.status == HTTPStatus.UNAUTHORIZED:
        back = f"?{urlencode({'next': EXPERIMENT.format(name=name)})}" if name else ""
        return redirect(f"/sign-in{back}")
    return render(request, "error.html", problem.status, problem.headers, problem=problem)
