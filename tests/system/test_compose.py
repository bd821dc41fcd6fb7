"""Compose itself needs a Docker engine, so this starts the commands that it names, on loopback."""

import re
import subprocess
import sys
from pathlib import Path

import yaml

from oofa_site.server import GRACE_SECONDS
from tests.support import live
from tests.support.servers import ROOT, Postgres, Process, Service, free_port, postgres_program

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
DOCS = (ROOT / "docs/backups.md").read_text()
BIN = Path(sys.executable).parent


def test_each_service_is_checked_and_no_secret_has_a_default():
    assert {name for name, service in SERVICES.items() if service["healthcheck"]} == {
        "postgres",
        "redis",
        "web",
        "worker",
    }
    secrets = [
        value
        for service in SERVICES.values()
        for name, value in service.get("environment", {}).items()
        if re.search("PASSWORD|SECRET", name)
    ]
    assert secrets and all(re.fullmatch(r"\$\{\w+:\?.*\}", value) for value in secrets)


def test_a_stop_has_time_and_a_private_authority_can_be_trusted():
    for service in (SERVICES["web"], SERVICES["worker"]):
        assert int(service["stop_grace_period"].removesuffix("s")) > GRACE_SECONDS
        # Compose takes whatever `environment` names from the host first, and `env_file` from the file alone.
        assert "SSL_CERT_FILE" not in service["environment"]
        assert service["env_file"] == [{"path": ".env", "required": False}]
        assert "./certificates:/certificates:ro" in service["volumes"]


STAND_IN = """
docker() {
    case $2 in exec | run) shift 2 ;; *) return ;; esac
    while [[ $1 == -* ]]; do shift; done
    "${@:2}"
}
"""


def test_the_documented_recipe_backs_up_and_restores(tmp_path, needs):
    """A shell function stands in for `docker compose`, and runs here what that would run in a container."""
    psql = Path(needs(postgres_program("psql"), "PostgreSQL"))
    backup, restore = re.findall(
        r"```bash\n([^`]*docker compose [^`]*oofa (?:backup|restore) [^`]*)```", DOCS
    )
    with Postgres() as postgres:
        service = Service(
            tmp_path, DATABASE_URL=postgres.url("oofa"), PGHOST="127.0.0.1", PGPORT=str(postgres.port)
        )
        service.environment["PATH"] = f"{BIN}:{psql.parent}:{service.environment['PATH']}"

        def shell(script):
            subprocess.run(
                ["bash", "-euc", STAND_IN + script], env=service.environment, cwd=tmp_path, check=True
            )

        shell("psql -U oofa -d postgres -c 'CREATE DATABASE oofa'; oofa adduser early --role pi")
        shell(f"{backup}oofa adduser late --role pi\n{restore}")
        assert (service.run("token", "early").returncode, service.run("token", "late").returncode) == (0, 1)
    assert (tmp_path / "oofa.jsonl.gz").stat().st_mode & 0o077 == 0


def test_its_commands_and_health_checks_run_the_ten_cities(tmp_path, postgres, redis):
    redis_port, database = free_port(), postgres.new_database()
    service = Service(tmp_path)
    local = {
        r"\$\{\w+:[-?].*\}": "",
        "postgresql://oofa@postgres:5432/oofa": database,
        "redis:6379": f"127.0.0.1:{redis_port}",
        r"0\.0\.0\.0": "127.0.0.1",
        r"\b8000\b": str(service.port),
        "^/data$": str(tmp_path / "data"),
        "/tmp/heartbeat": str(tmp_path / "heartbeat"),
    }

    def here(text):
        return re.sub(
            "|".join(f"({pattern})" for pattern in local), lambda m: [*local.values()][m.lastindex - 1], text
        )

    environment = service.environment
    environment |= {name: here(value) for name, value in SERVICES["web"]["environment"].items() if value}
    environment["PATH"] = f"{BIN}:{Path(postgres_program('pg_isready')).parent}:{environment['PATH']}"

    def healthy(name, *extra):
        kind, *check = map(here, SERVICES[name]["healthcheck"]["test"])
        check[1:1] = extra
        command = ["sh", "-c", *check] if kind == "CMD-SHELL" else check
        return subprocess.run(command, env=environment, capture_output=True).returncode == 0

    def container(name, *extra, check=()):
        command = [*map(here, SERVICES[name]["command"]), *extra]
        return Process(
            command, tmp_path / f"{name}.out", lambda: healthy(name, *check), env=environment, cwd=tmp_path
        )

    assert healthy("postgres", "--port", str(postgres.port))
    with (
        container("redis", "--bind", "127.0.0.1", "--port", redis_port, check=("-p", str(redis_port))),
        container("web"),
        container("worker") as worker,
    ):
        live.check_the_example_client(service.url, service.oofa("token", "admin"))
        assert "Task oofa.plan" in worker.output()
