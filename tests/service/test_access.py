"""Every route, without a token and as the wrong user."""

import pytest

import avspec
from avspec_api.app import ROUTES, create_app
from avspec_service.settings import Settings
from tests.service.harness import quick_spec

OPERATIONS = [(each.method, each.path) for routes in ROUTES for each in routes.operations]
ABOUT_ONE_THING = [(method, path) for method, path in OPERATIONS if "<job_id>" in path or "<scan_id>" in path]


def call(http, method: str, path: str, job: str = "x", scan: str = "x"):
    body = {"tolerance": 0.001} if path.endswith("extend") else {"name": "mine now"}
    address = path.replace("<job_id>", job).replace("<scan_id>", scan).replace("<", "").replace(">", "")
    if path.endswith("ask"):
        body, address = {"windows": [[0, 1]]}, address + "?windows=0:1" * (method == "GET")
    return http.request(method, address, json=None if method == "GET" else body)


def test_the_walk_covers_every_api_route(tmp_path):
    app = create_app(Settings(data_dir=tmp_path, broker_url="redis+socket:///unused"))
    rules = {(method, rule.rule) for rule in app.url_map.iter_rules() for method in rule.methods}
    served = {
        (method, path)
        for method, path in rules
        if path.startswith("/api") and method not in ("HEAD", "OPTIONS")
    }
    assert served == {(method, path) for method, path in OPERATIONS if path.startswith("/api")}


def test_every_route_but_health_needs_a_valid_token(stack):
    revoked, disabled = stack.http(stack.add_user()), stack.http(stack.add_user(disabled=True))
    (token,) = revoked.get("/api/v1/tokens").json()["tokens"]
    assert revoked.delete(f"/api/v1/tokens/{token['id']}").status_code == 204
    for http in (stack.http(""), stack.http("avs_wrong"), revoked, disabled):
        for method, path in OPERATIONS:
            assert call(http, method, path).status_code == (200 if path == "/healthz" else 401), (
                method,
                path,
            )


@pytest.mark.parametrize("private", [False, True])
def test_another_member_reads_only_what_is_public_and_changes_nothing(stack, private):
    owner, token = stack.client(stack.add_user()), stack.add_user()
    job = owner.wait(owner.submit(quick_spec(steps=20), private=private))
    scan = owner.wait(owner.scan(quick_spec(steps=20), private=private))
    (member,) = owner.list(scan=scan["id"])
    other, admin = stack.http(token), stack.http()
    for method, path in ABOUT_ONE_THING:
        expected = 404 if private else 200 if method == "GET" or path.endswith("ask") else 403
        for job_id in (job["id"], member["id"]):
            assert call(other, method, path, job_id, scan["id"]).status_code == expected, (method, path)
        if method == "GET":
            assert call(admin, method, path, job["id"], scan["id"]).status_code == 200, path
    reader = stack.client(token)
    assert len(reader.list(owner=job["owner"])) == (0 if private else 2)
    assert len(reader.list_scans(owner=job["owner"])) == (0 if private else 1)
    assert (owner.status(job), owner.status(scan)) == (job, scan)

    owner.change(scan, private=not private)
    assert len(reader.list(scan=scan["id"])) == (1 if private else 0)
    for thing in (job, scan):
        stack.client().delete(thing)
    assert owner.list(owner=job["owner"]) == []


def test_only_admins_see_users_workers_and_queue(stack):
    member, admin = stack.http(stack.add_user()), stack.http()
    for path in ("/api/v1/users", "/api/v1/workers", "/api/v1/queue"):
        assert (member.get(path).status_code, admin.get(path).status_code) == (403, 200)
    assert [worker["ranks"] for worker in admin.get("/api/v1/workers").json()["workers"]] == [2]


def test_tokens_are_stored_hashed_and_belong_to_their_user(stack):
    mine, theirs = stack.http(stack.add_user()), stack.http(stack.add_user())
    new = mine.post("/api/v1/tokens", json={"name": "cluster"}).json()
    assert stack.http(new["token"]).get("/api/v1/me").json() == mine.get("/api/v1/me").json()
    assert new["token"][4:] not in str(stack.sql("SELECT * FROM tokens")) + mine.get("/api/v1/tokens").text
    assert new["id"] not in theirs.get("/api/v1/tokens").text
    assert theirs.delete(f"/api/v1/tokens/{new['id']}").status_code == 404
    assert stack.http().delete(f"/api/v1/tokens/{new['id']}").status_code == 204


def test_the_limit_on_queued_jobs_refuses_a_whole_scan(stack):
    client = stack.client(stack.add_user(max_queued=2))
    with pytest.raises(avspec.ServiceError, match="limit of 2") as refusal:
        client.scan(quick_spec(), vary={"sampling.seed": range(3)}, name="too many")
    assert (refusal.value.status, refusal.value.code) == (429, "queue_full")
    assert "too many" not in [scan["name"] for scan in client.list_scans()]
    assert client.wait(client.scan(quick_spec(steps=20), vary={"sampling.seed": range(2)}))["total"] == 2
