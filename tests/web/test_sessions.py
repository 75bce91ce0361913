"""Cookies, CSRF and the content security policy, without a browser."""

import re
from http.cookies import SimpleCookie

import pytest

from avspec_api.app import ROUTES, create_app
from avspec_api.web.pages import PAGES
from avspec_service import users
from avspec_service.settings import Settings

OPERATIONS = [
    (each.method, re.sub("[<>]", "", each.path))
    for routes in ROUTES
    for each in routes.operations
    if not each.public
]
ADDRESSES = [path.replace("<id>", "abc") for path in PAGES]


@pytest.fixture
def app(tmp_path):
    created = create_app(Settings(data_dir=tmp_path, broker_url="redis+socket:///unused"))
    database = created.extensions["avspec"].database
    database.migrate()
    users.add_user(database, users.UserChange(name="member"))
    yield created
    database.engine.dispose()


@pytest.fixture
def database(app):
    return app.extensions["avspec"].database


@pytest.fixture
def token(database) -> users.NewToken:
    return users.create_token(database, "member", users.TokenRequest())


def log_in(http, token: users.NewToken, **request) -> dict[str, str]:
    """The header that goes with the cookie that `http` now holds."""
    return {"X-CSRF-Token": http.post("/login", json={"token": token.token}, **request).json["csrf_token"]}


def test_a_session_reads_and_writes_until_it_logs_out(app, token):
    http = app.test_client()
    header = log_in(http, token)
    assert http.get("/api/v1/me", headers=header).json["name"] == "member"
    assert http.post("/api/v1/tokens", json={}, headers=header).status_code == 201
    assert http.post("/logout", json={}).status_code == 204
    assert "log in again" in http.get("/api/v1/me", headers=header).json["detail"]


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_the_cookie_is_hidden_from_scripts_and_other_sites(app, token, scheme):
    answer = app.test_client().post("/login", json={"token": token.token}, base_url=f"{scheme}://localhost")
    (cookie,) = SimpleCookie(answer.headers["Set-Cookie"]).values()
    assert (cookie["httponly"], cookie["samesite"]) == (True, "Strict")
    assert bool(cookie["secure"]) == (scheme == "https")
    for half in (cookie.value, answer.json["csrf_token"]):
        assert token.token[4:12].encode() not in bytes.fromhex(half)
        bearer = {"Authorization": f"Bearer {half}"}
        assert app.test_client().get("/api/v1/me", headers=bearer).status_code == 401


def test_no_route_takes_the_cookie_without_its_own_header(app, token):
    http, other = app.test_client(), app.test_client()
    own, foreign = log_in(http, token), log_in(other, token)
    for header in ({}, foreign, {"X-CSRF-Token": ""}, {"X-CSRF-Token": "not hex"}):
        for method, path in OPERATIONS:
            assert http.open(path, method=method, headers=header).status_code == 401, (method, path)
    assert app.test_client().get("/api/v1/me", headers=own).status_code == 401
    assert http.get("/api/v1/me", headers=own).status_code == 200


@pytest.mark.parametrize("ending", ["revoked", "disabled"])
def test_a_session_ends_with_its_token(app, database, token, ending):
    http = app.test_client()
    header = log_in(http, token)
    if ending == "revoked":
        users.revoke_token(database, token.id, None)
    else:
        users.change_user(database, users.UserChange(name="member", disabled=True))
    assert http.get("/api/v1/me", headers=header).status_code == 401
    refused = http.post("/login", json={"token": token.token})
    assert refused.status_code == 401
    assert "Set-Cookie" not in refused.headers


@pytest.mark.parametrize("path", ["/login", "/logout"])
def test_a_plain_form_neither_logs_in_nor_out(app, token, path):
    http = app.test_client()
    for body in ({"data": {"token": token.token}}, {"data": f'{{"token": "{token.token}"}}'}):
        answer = http.post(path, **body)
        assert answer.status_code == 415
        assert "Set-Cookie" not in answer.headers
    assert "Access-Control-Allow-Origin" not in http.options(path).headers


def test_two_servers_on_one_host_keep_their_sessions_apart(app, token):
    http = app.test_client()
    headers = {url: log_in(http, token, base_url=url) for url in ("http://localhost:1", "http://localhost:2")}
    for url, header in headers.items():
        assert http.get("/api/v1/me", headers=header, base_url=url).status_code == 200


def test_every_page_has_a_strict_policy_and_only_local_files(app):
    http, wanted = app.test_client(), set()
    for address in ADDRESSES:
        page = http.get(address)
        policy = dict(part.split(" ", 1) for part in page.headers["Content-Security-Policy"].split("; "))
        assert policy["default-src"] == policy["frame-ancestors"] == policy["base-uri"] == "'none'"
        assert policy["script-src"] == policy["connect-src"] == "'self'"
        assert "unsafe-inline" not in policy["style-src"]
        wanted |= set(re.findall(r'(?:src|href)="([^"#]+)"', page.text))
    assert "/static/pages/job.js" in wanted
    for address in [*wanted, "/static/plotly.min.js"]:
        assert re.match("/(?!/)", address)
        with http.get(address, follow_redirects=True) as answer:
            assert answer.status_code == 200, address
