"""Settings, logs, health and the operator's commands."""

import httpx
import pytest

from tests.support.servers import Postgres, Service, free_port, postgres_program


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DATABASE_URL", "mysql://user:hunter2@127.0.0.1/oofa"),
        ("DATABASE_URL", "postgresql://user:hunter2@127.0.0.1:port/oofa"),
        ("REDIS_URL", "localhost:6379"),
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
        Service(tmp_path, DATABASE_URL=postgres.new_database()) as service,
        service.client() as client,
        httpx.Client(base_url=service.url, trust_env=False) as monitor,
    ):
        assert monitor.get("/readyz").json()["status"] == "ok"
        postgres.kill()
        assert monitor.get("/healthz").status_code == 200
        assert (monitor.get("/readyz").status_code, client.get("projects/").status_code) == (503, 503)
        postgres.start()
        assert (monitor.get("/readyz").status_code, client.get("projects/").status_code) == (200, 200)
