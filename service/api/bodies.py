"""Reads request bodies: bounded in size and shape, and as JSON whatever their Content-Type."""

import json
from collections.abc import Callable, Coroutine
from itertools import accumulate
from typing import Any

from fastapi import HTTPException, Request, Response
from fastapi.routing import APIRoute
from starlette.datastructures import MutableHeaders

LARGEST_BODY_BYTES = 8 * 1024 * 1024
# Each unknown field costs an error message, so a flood of them is cut short.
_MOST_FIELDS = 100
_DEEPEST_NESTING = 16
# Parsing millions of tiny values would take seconds and hundreds of megabytes.
_MOST_VALUES = 100_000
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


class JsonRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_as_json(request: Request) -> Response:
            # `curl -d` calls its body a form. Web pages' forms are stopped by their Origin.
            MutableHeaders(scope=request.scope)["content-type"] = "application/json"
            return await handle(_JsonRequest(request.scope, request.receive))

        return handle_as_json


class _JsonRequest(Request):
    async def body(self) -> bytes:
        if not hasattr(self, "_body"):
            declared = self.headers.get("content-length", "")
            _check_size(float(declared) if declared.isdecimal() else 0)
            received = bytearray()
            async for chunk in self.stream():
                received += chunk
                _check_size(len(received))
            self._body = bytes(received)
        return self._body

    async def json(self) -> Any:
        """NaN and half surrogates get through, for validation to refuse by the field's name."""
        body = await self.body()
        _check_shape(body)
        try:
            return json.loads(body.decode("utf-8-sig"), object_pairs_hook=_object)
        except UnicodeDecodeError as error:
            raise _malformed(f"byte {error.start} is not UTF-8; encode it as UTF-8") from None
        except json.JSONDecodeError as error:
            raise _malformed(f"this is not JSON ({error}); correct it") from None
        except ValueError:
            raise _malformed("a number has too many digits; send a smaller one") from None


def _check_shape(body: bytes) -> None:
    """Bounds the parser's work beforehand, by the punctuation outside strings."""
    if len(body) < _MOST_VALUES and body.count(b"[") + body.count(b"{") <= _DEEPEST_NESTING:
        return
    unescaped = body.replace(b"\\\\", b"").replace(b'\\"', b"")
    # A value and its field's name have four quotes between them.
    pieces = unescaped.split(b'"', 4 * _MOST_VALUES)
    outside = b"".join(pieces[::2])
    brackets = outside.translate(None, _NOT_BRACKETS)
    depths = accumulate(1 if bracket in b"[{" else -1 for bracket in brackets[: 2 * _MOST_VALUES])
    if max(depths, default=0) > _DEEPEST_NESTING:
        raise _malformed(
            f"it is nested too deeply, past {_DEEPEST_NESTING} levels; send the fields in /docs"
        )
    if outside.count(b",") + len(brackets) // 2 > _MOST_VALUES:
        raise _malformed(f"it holds over {_MOST_VALUES:,} values; send less in one request")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(pairs) > _MOST_FIELDS:
        raise _malformed(f"an object has over {_MOST_FIELDS} fields; send only those in /docs")
    fields = dict(pairs)
    if len(fields) < len(pairs):
        names = [name for name, _ in pairs]
        raise _malformed(f"the field {max(names, key=names.count)[:60]!a} is repeated; keep one")
    return fields


def _check_size(size: float) -> None:
    if size > LARGEST_BODY_BYTES:
        raise HTTPException(413, "body: it is over 8 MB; send less in one request")


def _malformed(reason: str) -> HTTPException:
    return HTTPException(422, f"body: {reason}")
