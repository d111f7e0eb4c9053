"""Reads request bodies: bounded in size and shape, and as JSON whatever their Content-Type."""

import json
from collections import Counter
from collections.abc import Callable, Coroutine
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple, cast

from fastapi import HTTPException, Request, Response
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders

from psne.errors import InvalidInputError
from psne.models.fields import Input
from psne.models.settings import MOST_LABELS

_DEEPEST_NESTING = 16
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


class Limits(NamedTuple):
    megabytes: int
    # In one object. Each unknown field costs an error message, so a flood of them is cut short.
    fields: int
    # Parsing millions of tiny values would take seconds and hundreds of megabytes.
    values: int


_USUAL = Limits(megabytes=8, fields=100, values=100_000)
WITH_ITEMS = Limits(megabytes=64, fields=MOST_LABELS, values=1_000_000)


class JsonRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_as_json(request: Request) -> Response:
            # `curl -d` calls its body a form. Web pages' forms are stopped by their Origin.
            MutableHeaders(scope=request.scope)["content-type"] = "application/json"
            return await handle(self._bounded(request))

        return handle_as_json

    def _bounded(self, request: Request) -> Request:
        return _JsonRequest(request.scope, request.receive)


class ItemsRoute(JsonRoute):
    """For a body that may hold items, and so take seconds to parse."""

    def _bounded(self, request: Request) -> Request:
        bounded = _ItemsRequest(request.scope, request.receive)
        if self.body_field:
            bounded.model = cast("type[Input]", self.body_field.field_info.annotation)
        return bounded


class _JsonRequest(Request):
    limits = _USUAL

    async def body(self) -> bytes:
        if not hasattr(self, "_body"):
            declared = self.headers.get("content-length", "")
            _check_size(float(declared) if declared.isdecimal() else 0, self.limits)
            received = bytearray()
            async for chunk in self.stream():
                received += chunk
                _check_size(len(received), self.limits)
            self._body = bytes(received)
        return self._body

    async def json(self) -> Any:
        return _decode(await self.body(), self.limits)


class _ItemsRequest(_JsonRequest):
    limits = WITH_ITEMS
    model: type[Input]

    async def json(self) -> Input:
        """FastAPI validates on the event loop, but lets a finished model through."""
        return await run_in_threadpool(self._parse, await self.body())

    def _parse(self, body: bytes) -> Input:
        fields = _decode(body, self.limits)
        if not isinstance(fields, dict):
            raise _malformed("send a JSON object")
        try:
            return self.model.parse(fields)
        except InvalidInputError as error:
            # FastAPI lets no other kind of error out of reading a body.
            raise HTTPException(422, error) from None


def _decode(body: bytes, limits: Limits) -> Any:
    """NaN and half surrogates get through, for validation to refuse by the field's name."""
    _check_shape(body, limits.values)
    try:
        hook = partial(_object, limits.fields)
        return json.loads(body.decode("utf-8-sig"), object_pairs_hook=hook)
    except UnicodeDecodeError as error:
        raise _malformed(f"byte {error.start} is not UTF-8; encode it as UTF-8") from None
    except json.JSONDecodeError as error:
        raise _malformed(f"this is not JSON ({error}); correct it") from None
    except ValueError:
        raise _malformed("a number has too many digits; send a smaller one") from None


def _check_shape(body: bytes, most_values: int) -> None:
    """Bounds the parser's work beforehand, by the punctuation outside strings."""
    if len(body) < most_values and body.count(b"[") + body.count(b"{") <= _DEEPEST_NESTING:
        return
    unescaped = body.replace(b"\\\\", b"").replace(b'\\"', b"")
    # A value and its field's name have four quotes between them.
    pieces = unescaped.split(b'"', 4 * most_values)
    outside = b"".join(pieces[::2])
    brackets = outside.translate(None, _NOT_BRACKETS)
    depths = accumulate(1 if bracket in b"[{" else -1 for bracket in brackets[: 2 * most_values])
    # Without its innermost objects, a batch has hardly any brackets left to go through.
    is_shallow = len(brackets.replace(b"{}", b"")) < _DEEPEST_NESTING
    if not is_shallow and max(depths, default=0) > _DEEPEST_NESTING:
        raise _malformed(
            f"it is nested too deeply, past {_DEEPEST_NESTING} levels; send the fields in /docs"
        )
    if outside.count(b",") + len(brackets) // 2 > most_values:
        raise _malformed(f"it holds over {most_values:,} values; send less in one request")


def _object(most_fields: int, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(pairs) > most_fields:
        raise _malformed(f"an object has over {most_fields:,} fields; send only those in /docs")
    fields = dict(pairs)
    if len(fields) < len(pairs):
        [(repeated, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise _malformed(f"the field {repeated[:60]!a} is repeated; keep one")
    return fields


def _check_size(size: float, limits: Limits) -> None:
    if size > limits.megabytes * 1024 * 1024:
        raise HTTPException(
            413, f"body: it is over {limits.megabytes} MB; send less in one request"
        )


def _malformed(reason: str) -> HTTPException:
    return HTTPException(422, f"body: {reason}")
