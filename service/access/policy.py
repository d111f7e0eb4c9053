"""What each route asks of a key. A route that is not listed needs an unlimited admin."""

import re
from dataclasses import dataclass, replace

from ..errors import ForbiddenError
from ..store.keys import Key

STATIC = "/static"

_ALL = "/v1/experiments"
_ONE = "/v1/experiments/{name}"
_PAGE = "/experiments/{name}"
_NAMED = re.compile(r"((?:/v1)?/experiments)/([^/]+)(.*)", re.DOTALL)
_MEDIA_ID = re.compile(r"/media/[^/]+\Z")


@dataclass(frozen=True, slots=True)
class Rule:
    roles: tuple[str, ...]
    # Such a route reaches past any one experiment, so a limited key may not call it.
    is_server_wide: bool = False
    # It must keep answering while the database is away, so the last known keys will do.
    reports_outages: bool = False
    # A route of the dashboard. Only here does a session stand in for a key.
    is_page: bool = False

    def __str__(self) -> str:
        unlimited = ", not limited to one experiment" if self.is_server_wide else ""
        return f"a key with the role {' or '.join(self.roles)}{unlimited}"

    def admits(self, key: Key | None, experiment: str | None = None) -> bool:
        """For deciding what a page offers. Without a key, the server is open."""
        try:
            if key:
                self.check(key, experiment)
        except ForbiddenError:
            return False
        return True

    def check(self, key: Key, experiment: str | None) -> None:
        """Never looks at the database, so a refusal does not tell whether an experiment exists."""
        if key.role not in self.roles:
            raise ForbiddenError(f"Authorization: this key's role is {key.role}; use {self}")
        if key.experiment and (self.is_server_wide or experiment not in (None, key.experiment)):
            remedy = (
                self if self.is_server_wide else "a key for the experiment that you are calling"
            )
            raise ForbiddenError(
                f"Authorization: this key is limited to {key.experiment!a}; use {remedy}"
            )


PUBLIC = Rule(roles=())
_UNLIMITED_ADMIN = Rule(("admin",), is_server_wide=True)
_MANAGE = Rule(("admin",))
_WORK = Rule(("admin", "worker"))
_READ = Rule(("admin", "reader"))
VIEW = replace(_READ, is_page=True)
STEER = replace(_MANAGE, is_page=True)
CREATE = replace(_UNLIMITED_ADMIN, is_page=True)
_SIGN_IN = replace(PUBLIC, is_page=True)
_ANY_ROLE = Rule(("admin", "worker", "reader"))
_METRICS = Rule(_READ.roles, is_server_wide=True, reports_outages=True)


def _routes(rule: Rule, method: str, parent: str, *paths: str) -> dict[tuple[str, str], Rule]:
    return {(method, f"{parent}/{path}"): rule for path in paths}


# Pages that show a form, and take it at the same address.
_FORMS = ("cancel", "crowd", "delete", "goal", "settings", "void")
_FORMS_OF_PERIODS = ("counting", "periods/delete", "report", "upload")
_RULES = {
    **_routes(PUBLIC, "GET", "", "docs", "healthz", "openapi.json"),
    **_routes(PUBLIC, "GET", "/docs", "oauth2-redirect", "swagger-ui-bundle.js", "swagger-ui.css"),
    # A rater's link is checked by these routes themselves.
    **_routes(PUBLIC, "GET", "", "rate", "rate/media/{id}"),
    **_routes(PUBLIC, "POST", "", "rate", "rate/join"),
    ("GET", "/metrics"): _METRICS,
    ("POST", _ALL): _UNLIMITED_ADMIN,
    # The route itself shortens the list for a limited key.
    ("GET", _ALL): _READ,
    ("GET", _ONE): _READ,
    ("DELETE", _ONE): _MANAGE,
    **_routes(_ANY_ROLE, "GET", _ONE, "media/{id}", "split"),
    **_routes(_READ, "GET", _ONE, "cells", "leaderboard", "periods", "standings"),
    **_routes(_READ, "GET", _ONE, "agreement", "export", "items", "raters", "votes"),
    **_routes(_WORK, "POST", _ONE, "outcomes", "periods", "queries", "queries/give-back"),
    **_routes(_WORK, "PUT", _ONE, "periods/{period}"),
    **_routes(_MANAGE, "GET", _ONE, "crowd", "crowd/workers", "links", "queries/held", "webhook"),
    **_routes(_MANAGE, "POST", _ONE, "cancel", "options", "pause", "resume", "voids"),
    **_routes(_MANAGE, "POST", _ONE, "crowd", "imports", "items", "links", "links/revoke", "media"),
    **_routes(_MANAGE, "PUT", _ONE, "budget", "goal", "items", "webhook"),
    **_routes(_MANAGE, "DELETE", _ONE, "periods/{period}", "webhook"),
    ("GET", "/sign-in"): _SIGN_IN,
    **_routes(_SIGN_IN, "POST", "", "sign-in", "sign-out"),
    ("GET", "/"): VIEW,
    ("POST", "/"): CREATE,
    **_routes(CREATE, "GET", "", "analyze", "compare"),
    **_routes(CREATE, "POST", "", "analyze", "compare", "compare/preview"),
    ("GET", _PAGE): VIEW,
    **_routes(VIEW, "GET", _PAGE, "export", "leaderboard", "media/{id}", "periods", "votes"),
    **_routes(STEER, "GET", _PAGE, *_FORMS, "crowd/workers"),
    **_routes(STEER, "POST", _PAGE, *_FORMS, "budget", "pause", "resume"),
    **_routes(STEER, "GET", _PAGE, *_FORMS_OF_PERIODS),
    **_routes(STEER, "POST", _PAGE, *_FORMS_OF_PERIODS),
    **_routes(STEER, "POST", _PAGE, "items", "links", "links/revoke"),
}


def classify(method: str, path: str) -> tuple[Rule, str | None]:
    """The rule for a request, and the experiment that its path names."""
    if path.startswith(f"{STATIC}/"):
        return PUBLIC, None
    named = _NAMED.fullmatch(path)
    template = f"{named[1]}/{{name}}{named[3]}" if named else path
    if template.startswith(f"{_ONE}/periods/"):
        template = f"{_ONE}/periods/{{period}}"
    template = _MEDIA_ID.sub("/media/{id}", template)
    rule = _RULES.get(("GET" if method == "HEAD" else method, template), _UNLIMITED_ADMIN)
    return rule, named[2] if named else None
