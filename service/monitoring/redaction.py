"""Takes secrets out of text. We log none, but cannot say what a library's exception holds."""

import re
from collections.abc import Iterable
from urllib.parse import unquote

_HIDDEN = "[hidden]"
# Hiding a shorter password wherever it occurs would garble the log, and so give it away.
_SHORTEST_SOUGHT = 8

_URL = re.compile(r"://(?:\S*@)?(?P<host>[^/?#\s]*)(?P<rest>\S*)")
_SECRET = re.compile(
    r"""
    (?P<label> whsec_ | \bpsne_(?=[\w-]{30}) | \bbearer\s+ | password['"]?\s*[=:]\s* )
    (?: '[^']*' | "[^"]*" | [^\s'"]+ )
    """,
    re.VERBOSE | re.IGNORECASE,
)
_PASSWORD = re.compile(r"://[^:/]*:(.*)@|[?&]password=([^&]*)")


def passwords_in(urls: Iterable[str]) -> list[str]:
    """Each as it is written, and decoded."""
    written = [match[1] or match[2] or "" for url in urls for match in _PASSWORD.finditer(url)]
    return [*written, *map(unquote, written)]


def redact(text: str, passwords: Iterable[str]) -> str:
    """Of a URL, only the scheme and the host stay."""
    for password in passwords:
        if len(password) >= _SHORTEST_SOUGHT:
            text = text.replace(password, _HIDDEN)
    text = _SECRET.sub(rf"\g<label>{_HIDDEN}", text)
    return _URL.sub(lambda url: f"://{url['host']}{f'/{_HIDDEN}' if url['rest'] else ''}", text)
