"""Settings, logs, health and the operator's commands."""

import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import pytest

from oofa_site import environment
from tests.support import live
from tests.support.servers import ROOT, Postgres, Service, answers, free_port, postgres_program, wait_for


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DATABASE_URL", "mysql://user:hunter2@127.0.0.1/oofa"),
        ("DATABASE_URL", "postgresql://user:hunter2@127.0.0.1:port/oofa"),
        ("REDIS_URL", "localhost:6379"),
        ("REDIS_URL", "rediss://:hunter2@127.0.0.1/0?ssl_cert_reqs=yes"),
        ("OOFA_SECRET_KEY", "hunter2"),
        ("OOFA_PUBLIC_URL", "oofa.example.org"),
        ("OOFA_TRUSTED_PROXY", "nginx"),
        ("OOFA_TIME_ZONE", "Mars/Olympus"),
        ("OOFA_WEBHOOK_ALLOW", "10.0.0.0/99"),
        ("OOFA_RATE_LIMIT", "100/s"),
        ("OOFA_LOG_LEVEL", "LOUD"),
    ],
)
def test_a_wrong_setting_stops_the_start_with_one_sentence(tmp_path, name, value):
    refusal = Service(tmp_path, **{name: value}).run("serve")
    [sentence] = refusal.stderr.splitlines()
    assert refusal.returncode == 1 and name in sentence and "hunter2" not in sentence


def test_an_absent_database_or_broker_is_explained(tmp_path):
    refusal = Service(tmp_path, DATABASE_URL=f"postgresql://user:hunter2@127.0.0.1:{free_port()}/oofa").run(
        "serve"
    )
    assert "Check DATABASE_URL" in refusal.stderr and "hunter2" not in refusal.stderr
    assert "Set REDIS_URL" in Service(tmp_path).run("worker").stderr


def test_behind_a_tls_proxy(tmp_path):
    with Service(tmp_path, OOFA_PUBLIC_URL="https://oofa.test") as service, service.client() as client:
        assert "no issues" in service.oofa("check", "--deploy", "--fail-level", "WARNING")
        assert client.get("projects/").headers["Location"] == "https://oofa.test/api/v1/projects/"
        proxied = client.get("projects/", headers={"Host": "oofa.test", "X-Forwarded-Proto": "https"})
        assert proxied.status_code == 200 and "Strict-Transport-Security" in proxied.headers


def test_whatever_a_proxy_calls_the_client_it_can_sign_in(tmp_path, postgres):
    with Service(
        tmp_path, DATABASE_URL=postgres.migrated_database(), OOFA_TRUSTED_PROXY="127.0.0.1"
    ) as service:
        for address in ("unknown", "fe80::1%eth0", "192.0.2.7:4711"):
            with live.signed_in(service, **{"X-Forwarded-For": address}) as browser:
                assert browser.get("/").status_code == 200


def test_a_wrong_host_is_explained_in_the_routes_own_format(client):
    for path in ("/api/v1/projects/", "/api/v1/schema/", "/readyz"):
        reply = client.get(path, headers={"Host": "elsewhere.test"})
        assert (reply.status_code, reply["Content-Type"]) == (400, "application/problem+json")
        assert "OOFA_ALLOWED_HOSTS" in reply.json()["detail"]
    page = client.get("/", headers={"Host": "elsewhere.test"})
    assert page.status_code == 400 and "OOFA_ALLOWED_HOSTS" in page.text and "<html" in page.text


@pytest.mark.parametrize(("found", "left"), [(None, 0o600), (0o644, 0o600), (0o660, 0o660)])
def test_strangers_cannot_read_the_sqlite_files(tmp_path, monkeypatch, found, left):
    monkeypatch.setenv("DATABASE_URL", "")
    if found:
        for name in ("oofa.sqlite3", "oofa.sqlite3-wal", "oofa.sqlite3-shm"):
            (tmp_path / name).touch()
            (tmp_path / name).chmod(found)
    with closing(sqlite3.connect(environment.database(tmp_path)["NAME"])) as connection:
        connection.executescript("PRAGMA journal_mode=WAL; CREATE TABLE secrets (text)")
        assert [file.stat().st_mode & 0o777 for file in tmp_path.iterdir()] == [left] * 3


def test_a_stop_answers_every_request_in_hand(tmp_path):
    with Service(tmp_path) as service, service.client() as client, ThreadPoolExecutor(6) as pool:
        client.get("projects/").raise_for_status()
        with closing(sqlite3.connect(tmp_path / "data/oofa.sqlite3")) as slow_writer:
            slow_writer.execute("BEGIN IMMEDIATE")
            # Two more than the server has threads, so that some are still queued.
            replies = [pool.submit(client.post, "projects/", json={"slug": slug}) for slug in "abcdef"]
            time.sleep(1)
            service.web.child.terminate()
            wait_for(lambda: not answers(f"{service.url}/healthz"), "the port to close")
            time.sleep(5.5)
        assert [reply.result().status_code for reply in replies] == [201] * 6
        assert service.web.child.wait(30) == 0


def test_commands_and_logs(tmp_path):
    with Service(tmp_path) as service:
        assert "password is" in service.oofa(
            "adduser", "bench", "--project", "assays", "--role", "technician"
        )
        assert "password" not in service.oofa("adduser", "bench", "--project", "default", "--role", "viewer")
        token = service.oofa("token", "bench")
        with service.client(token) as client:
            reply = client.get("projects/", headers={"X-Request-ID": "lims-42"})
            assert {(p["slug"], p["role"]) for p in reply.json()["results"]} == {
                ("assays", "technician"),
                ("default", "viewer"),
            }
            assert reply.headers["X-Request-ID"] == "lims-42"
            service.oofa("deactivate", "bench")
            assert client.get("projects/", params={"token": token}).status_code == 401

        assert "no user 'nobody'" in service.run("token", "nobody").stderr
        assert "Cannot listen" in service.run("serve", "--port", service.port).stderr
        service.web.child.terminate()
        assert service.web.child.wait(30) == 0
    assert "[lims-42] oofa.request: GET /api/v1/projects/ 200" in service.web.output()
    assert token not in service.web.output()


def test_without_its_database_the_service_is_alive_but_not_ready(tmp_path, needs):
    needs(postgres_program("initdb"), "PostgreSQL's server")
    with (
        Postgres() as postgres,
        Service(tmp_path, DATABASE_URL=postgres.migrated_database()) as service,
        service.client() as client,
        httpx.Client(base_url=service.url, trust_env=False) as monitor,
    ):
        assert monitor.get("/readyz").json()["status"] == "ok"
        postgres.kill()
        assert monitor.get("/healthz").status_code == 200
        assert (monitor.get("/readyz").status_code, client.get("projects/").status_code) == (503, 503)
        postgres.start()
        assert (monitor.get("/readyz").status_code, client.get("projects/").status_code) == (200, 200)


def test_it_starts_without_a_zone_database_on_the_system(tmp_path):
    for zone in ("UTC", "Europe/Berlin"):
        assert "no issues" in Service(tmp_path, PYTHONTZPATH="", OOFA_TIME_ZONE=zone).oofa("check")
    assert any(line.startswith("tzdata==") and ";" not in line for line in (ROOT / "requirements.txt").open())
