import pytest
from fastapi import APIRouter
from sqlalchemy import select
from typer.testing import CliRunner

from gaprisk.app import cli
from gaprisk.app.access.keys import ApiKey
from gaprisk.app.features import Feature
from gaprisk.app.monitoring.feature import feature as monitoring
from tests.support import toys
from tests.support.service import refusal, running

router = APIRouter()
router.add_api_route("/v1/analytics/answer", lambda: 42, methods=["POST"])
FEATURES = [monitoring, Feature(routers=[router], job_kinds=[toys.TOY])]


@pytest.fixture
def client(sqlite_url):
    with running(sqlite_url, features=FEATURES, worker=False) as client:
        yield client


def keys(client, *arguments):
    env = {"GAPRISK_DATABASE_URL": client.service.settings.database_url}
    return CliRunner().invoke(cli.build(), ["keys", *arguments], env=env)


def bearer(client, *arguments):
    return {"Authorization": f"Bearer {keys(client, 'create', *arguments).stdout.strip()}"}


def test_the_first_key_closes_the_service_for_good(client):
    assert client.get("/v1/toys").status_code == 200
    desk = bearer(client, "desk")
    secret = desk["Authorization"].split()[1]
    for path in ("/v1/toys", "/metrics"):
        refusal(client.get(path), 401)
        assert client.get(path, headers=desk).status_code == 200
    assert client.post("/v1/toys", json={}, headers={"X-API-Key": secret}).status_code == 202
    assert "unknown" in refusal(client.get("/v1/toys", headers={"X-API-Key": b"\xe9"}), 401)[""]
    assert client.get("/health/ready").status_code == client.get("/docs").status_code == 200
    with client.service.database.read() as session:
        assert secret not in str(session.execute(select(ApiKey.__table__)).all())
    assert "exists" in keys(client, "create", "desk").stderr
    assert keys(client, "revoke", "other").exit_code == 1
    assert keys(client, "revoke", "desk").exit_code == 0
    assert "revoked" in keys(client, "list").stdout
    refusal(client.get("/v1/toys", headers=desk), 401)
    refusal(client.get("/v1/toys"), 401)


def test_a_read_only_key_stores_nothing(client):
    job = client.post("/v1/toys", json={}).headers["location"]
    reader = bearer(client, "dashboard", "--read-only")
    assert client.post("/v1/analytics/answer", headers=reader).json() == 42
    for method, path in [("POST", "/v1/toys"), ("POST", f"{job}/cancel"), ("DELETE", job)]:
        refusal(client.request(method, path, headers=reader), 403)
    assert client.get(job, headers=reader).json()["status"] == "queued"


def test_an_open_service_refuses_pages_of_other_sites(client):
    for headers in [
        {"Host": "other.example"},
        {"Host": "localhost.other.example:8000"},
        {"Host": "[broken"},
        {"Origin": "https://other.example"},
        {"Origin": "http://localhost:3000"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"},
    ]:
        refusal(client.post("/v1/toys", json={}, headers=headers), 403)
    assert client.get("/v1/toys").json()["items"] == []
    for headers in [
        {"Host": "127.0.0.1:8000", "Origin": "http://127.0.0.1:8000"},
        {"Host": "[::1]:8000"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"},
    ]:
        assert client.get("/v1/toys", headers=headers).status_code == 200


def test_settings_let_named_hosts_and_origins_in(sqlite_url):
    settings = {"cors_origins": "https://desk.example/, https://b.example", "allowed_hosts": "Risk.example"}
    with running(sqlite_url, features=FEATURES, worker=False, **settings) as client:
        origin = {"Origin": "https://desk.example", "Host": "risk.example:8000"}
        accepted = client.post("/v1/toys", json={}, headers=origin)
        assert accepted.status_code == 202
        assert accepted.headers["access-control-allow-origin"] == origin["Origin"]
        bearer(client, "desk")
        asks = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization"}
        assert client.options("/v1/toys", headers=origin | asks).status_code == 200
        assert client.options("/v1/toys", headers={"Origin": "https://c.example"} | asks).status_code == 400
