"""Every route, with every kind of key."""

import pytest
from fastapi.routing import iter_route_contexts

from tests.support.api import ALL, DUEL, Study, body, refusal
from tests.support.databases import dump
from tests.support.keys import bearer, new_key, revoke
from tests.support.pages import OUR_FORM

ONE = ALL + "/{name}"
PAGE = "/experiments/{name}"
ROLES = ("admin", "worker", "reader")
# A caller is a role, and the experiment that it is limited to. The walk calls `study`.
KEYS = [(role, limit) for role in ROLES for limit in (None, "study", "other")]
STRANGERS = ["none", "unknown", "revoked"]


def holders(*roles, limits=(None, "study")):
    return {(role, limit) for role in roles for limit in limits}


ANYONE = {*KEYS, *STRANGERS}
MAY_CALL = {
    ("GET", "/docs"): ANYONE,
    ("GET", "/docs/oauth2-redirect"): ANYONE,
    ("GET", "/docs/swagger-ui-bundle.js"): ANYONE,
    ("GET", "/docs/swagger-ui.css"): ANYONE,
    ("GET", "/openapi.json"): ANYONE,
    ("GET", "/healthz"): ANYONE,
    ("GET", "/metrics"): holders("admin", "reader", limits=[None]),
    ("POST", ALL): holders("admin", limits=[None]),
    ("GET", ALL): holders("admin", "reader", limits=[None, "study", "other"]),
    ("GET", ONE): holders("admin", "reader"),
    ("GET", f"{ONE}/cells"): holders("admin", "reader"),
    ("GET", f"{ONE}/leaderboard"): holders("admin", "reader"),
    ("GET", f"{ONE}/standings"): holders("admin", "reader"),
    ("POST", f"{ONE}/queries"): holders("admin", "worker"),
    ("GET", f"{ONE}/queries/held"): holders("admin"),
    ("POST", f"{ONE}/queries/give-back"): holders("admin", "worker"),
    ("POST", f"{ONE}/outcomes"): holders("admin", "worker"),
    ("GET", f"{ONE}/split"): holders(*ROLES),
    ("PUT", ONE + "/periods/{period}"): holders("admin", "worker"),
    ("DELETE", ONE + "/periods/{period}"): holders("admin"),
    ("POST", f"{ONE}/periods"): holders("admin", "worker"),
    ("GET", f"{ONE}/periods"): holders("admin", "reader"),
    ("POST", f"{ONE}/pause"): holders("admin"),
    ("POST", f"{ONE}/resume"): holders("admin"),
    ("POST", f"{ONE}/cancel"): holders("admin"),
    ("PUT", f"{ONE}/budget"): holders("admin"),
    ("DELETE", ONE): holders("admin"),
    ("PUT", f"{ONE}/webhook"): holders("admin"),
    ("GET", f"{ONE}/webhook"): holders("admin"),
    ("DELETE", f"{ONE}/webhook"): holders("admin"),
    ("PUT", f"{ONE}/goal"): holders("admin"),
    ("PUT", f"{ONE}/items"): holders("admin"),
    ("POST", f"{ONE}/items"): holders("admin"),
    ("GET", f"{ONE}/items"): holders("admin", "reader"),
    ("POST", f"{ONE}/links"): holders("admin"),
    ("GET", f"{ONE}/links"): holders("admin"),
    ("POST", f"{ONE}/links/revoke"): holders("admin"),
    ("GET", f"{ONE}/agreement"): holders("admin", "reader"),
    ("GET", f"{ONE}/raters"): holders("admin", "reader"),
    ("POST", f"{ONE}/voids"): holders("admin"),
    ("POST", f"{ONE}/options"): holders("admin"),
    ("POST", f"{ONE}/imports"): holders("admin"),
    ("GET", f"{ONE}/export"): holders("admin", "reader"),
    ("GET", "/rate"): ANYONE,
    ("POST", "/rate"): ANYONE,
    ("POST", "/rate/join"): ANYONE,
    ("GET", "/rate/media/{id}"): ANYONE,
    ("POST", f"{ONE}/crowd"): holders("admin"),
    ("GET", f"{ONE}/crowd"): holders("admin"),
    ("GET", f"{ONE}/crowd/workers"): holders("admin"),
    ("GET", f"{ONE}/votes"): holders("admin", "reader"),
    ("POST", f"{ONE}/media"): holders("admin"),
    ("GET", ONE + "/media/{id}"): holders(*ROLES),
}
BY_PERIODS = ("report", "upload", "counting", "periods/delete")
DIALOGS = ("cancel", "void", "settings", "delete", "goal", *BY_PERIODS)
FORMS = (*DIALOGS, "pause", "resume", "budget", "items", "links", "links/revoke")
PAGES = {
    ("GET", "/sign-in"): ANYONE,
    ("POST", "/sign-in"): ANYONE,
    ("POST", "/sign-out"): ANYONE,
    ("GET", "/"): holders("admin", "reader", limits=[None, "study", "other"]),
    ("POST", "/"): holders("admin", limits=[None]),
    **{(verb, "/analyze"): holders("admin", limits=[None]) for verb in ("GET", "POST")},
    ("GET", "/compare"): holders("admin", limits=[None]),
    ("POST", "/compare"): holders("admin", limits=[None]),
    ("POST", "/compare/preview"): holders("admin", limits=[None]),
    ("GET", PAGE): holders("admin", "reader"),
    ("GET", f"{PAGE}/periods"): holders("admin", "reader"),
    ("GET", f"{PAGE}/leaderboard"): holders("admin", "reader"),
    ("GET", f"{PAGE}/export"): holders("admin", "reader"),
    ("GET", f"{PAGE}/votes"): holders("admin", "reader"),
    ("GET", f"{PAGE}/crowd"): holders("admin"),
    ("POST", f"{PAGE}/crowd"): holders("admin"),
    ("GET", f"{PAGE}/crowd/workers"): holders("admin"),
    ("GET", PAGE + "/media/{id}"): holders("admin", "reader"),
    **{("GET", f"{PAGE}/{form}"): holders("admin") for form in DIALOGS},
    **{("POST", f"{PAGE}/{form}"): holders("admin") for form in FORMS},
}
MAY_CALL |= PAGES
BODIES = {ALL: {"name": "new", **DUEL}, f"{ONE}/outcomes": {"outcomes": []}}
BODIES[f"{ONE}/goal"] = {"goal": "winner"}
BODIES[f"{ONE}/queries/give-back"] = {"query_ids": []}
BODIES[f"{ONE}/budget"] = {"budget": 200}
# These are admitted, and then refused for what the walk does not send. It sets no webhook, so that
# nothing can be delivered.
LACKING = {("GET", f"{ONE}/webhook"): 404, ("POST", "/rate"): 410, ("POST", "/sign-in"): 401}
LACKING["GET", f"{ONE}/split"] = LACKING["GET", f"{ONE}/crowd"] = 409
LACKING |= {("GET", folder + "/media/{id}"): 404 for folder in (ONE, PAGE, "/rate")}
LACKING["DELETE", ONE + "/periods/{period}"] = 409
LACKING["GET", f"{ONE}/queries/held"] = 422
LACKING |= {(v, f"{PAGE}/{form}"): 409 for v in ("GET", "POST") for form in BY_PERIODS}
LACKING["GET", f"{PAGE}/periods"] = 409


def routes_of(app):
    routes = (route for route in iter_route_contexts(app.routes) if route.methods)
    return {(verb, route.path_format) for route in routes for verb in route.methods - {"HEAD"}}


def sends_to_sign_in(response):
    return response.headers.get("location", "").startswith("/sign-in")


def test_every_route_is_classified(http):
    assert routes_of(http.app) == set(MAY_CALL)


@pytest.mark.slow
def test_every_route_admits_its_own_callers_and_no_others(start, database):
    headers = {key: bearer(new_key(database, *key)) for key in KEYS}
    revoke(database, revoked := new_key(database, "admin"))
    headers |= {"none": {}, "unknown": bearer("psne_0_0"), "revoked": bearer(revoked)}
    http, admin = start(headers=OUR_FORM, follow_redirects=False), headers["admin", None]

    def call(method, path, caller):
        url = path.format(name="study", period="mon", id="0")
        return http.request(method, url, json=BODIES.get(path), headers=headers[caller])

    for route in sorted(routes_of(http.app)):
        for caller in sorted(MAY_CALL[route], key=str):
            http.delete(f"{ALL}/study", headers=admin)
            body(http.post(ALL, json={"name": "study", "budget": 99, **DUEL}, headers=admin), 201)
            expected = [LACKING[route]] if route in LACKING else [200, 201, 204, 303, 422]
            response = call(*route, caller)
            assert response.status_code in expected, (route, caller)
            assert not sends_to_sign_in(response) or route == ("POST", "/sign-out")

    http.post(ALL, json={"name": "study", **DUEL}, headers=admin)
    before = dump(database)
    for route in routes_of(http.app):
        for caller in ANYONE - MAY_CALL[route]:
            response = call(*route, caller)
            if route in PAGES:
                is_stranger = caller in STRANGERS
                assert sends_to_sign_in(response) if is_stranger else response.status_code == 403
                continue
            assert response.status_code == (401 if caller in STRANGERS else 403), (route, caller)
            assert refusal(response, response.status_code).startswith("Authorization: ")
            assert ("www-authenticate" in response.headers) == (caller in STRANGERS)
    assert dump(database) == before


@pytest.mark.parametrize("path", ["/new", f"{ALL}/study/new"])
def test_unclassified_route_needs_an_unlimited_admin(start, database, path):
    headers = {key: bearer(new_key(database, *key)) for key in KEYS}
    http = start()
    http.app.get(path)(lambda: "reached")
    assert [k for k in KEYS if http.get(path, headers=headers[k]).is_success] == [("admin", None)]
    assert refusal(http.get(path), 401)


def test_limited_key_learns_nothing_of_other_experiments(start, database):
    admin = start(headers=bearer(new_key(database, "admin")))
    for name in ("a", "b", "b2", "c"):
        Study(admin, name).create(**DUEL)
    http = start(headers=bearer(new_key(database, "admin", "b")))

    def listed(**params):
        page = body(http.get(ALL, params=params))
        return [summary["name"] for summary in page["experiments"]], page["next"]

    assert listed() == listed(limit=1) == listed(after="a") == (["b"], None)
    assert listed(after="b") == ([], None)
    names = ("a", "b2", "B", "absent", "b%0A")
    assert len({refusal(http.get(f"{ALL}/{name}"), 403) for name in names}) == 1
    assert len({refusal(http.post(ALL, json={"name": n, **DUEL}), 403) for n in names}) == 1
    body(admin.get(f"{ALL}/b"))
    admin.delete(f"{ALL}/b")
    assert listed() == ([], None)


def test_openapi_page_says_which_routes_need_a_key(http):
    document = body(http.get("/openapi.json"))
    assert document["components"]["securitySchemes"]["key"]["scheme"] == "bearer"
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            needs_key = MAY_CALL[method.upper(), path] != ANYONE
            assert ("security" in operation) == ("401" in operation["responses"]) == needs_key
