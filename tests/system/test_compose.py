"""Compose itself needs a Docker engine, so this starts the commands that it names, on loopback."""

import re
import subprocess
import sys
from pathlib import Path

import yaml

from tests.support import live
from tests.support.servers import ROOT, Process, Service, free_port, postgres_program

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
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


def test_its_commands_and_health_checks_run_the_ten_cities(tmp_path, postgres, redis):
    redis_port, database = free_port(), postgres.new_database()
    service = Service(tmp_path)
    local = {
        r"\$\{\w+:[-?].*\}": "",
        "postgresql://oofa@postgres:5432/oofa": database,
        "redis:6379": f"127.0.0.1:{redis_port}",
        r"0\.0\.0\.0": "127.0.0.1",
        r"\b8000\b": str(service.port),
        "/tmp/heartbeat": str(tmp_path / "heartbeat"),
    }

    def here(text):
        return re.sub(
            "|".join(f"({pattern})" for pattern in local), lambda m: [*local.values()][m.lastindex - 1], text
        )

    environment = service.environment
    environment |= {name: here(value) for name, value in SERVICES["web"]["environment"].items()}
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
