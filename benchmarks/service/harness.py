"""What the service benchmarks share: a running product, and a client that costs little CPU."""

import http.client
import json
import statistics
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from tests.support.cities import FACTORS
from tests.support.servers import Postgres, Redis, Service

ENGINES = ("sqlite", "postgresql")
SCHEDULE = {"name": "Ten cities", "factors": FACTORS, "refine": False}
ADAPTIVE = {**SCHEDULE, "strategy": "adaptive", "stop_early": False, "max_runs": 60}


@dataclass
class Stack:
    service: Service
    token: str
    postgres: Postgres | None = None
    redis: Redis | None = None


@contextmanager
def running(engine: str, workers: int = 1, **options: Any) -> Iterator[Stack]:
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="oofa-benchmark-"))
        postgres = redis = None
        if engine == "postgresql":
            postgres, redis = stack.enter_context(Postgres()), stack.enter_context(Redis(folder))
            options |= {
                "workers": workers,
                "DATABASE_URL": postgres.migrated_database(),
                "REDIS_URL": redis.url,
            }
        service = stack.enter_context(Service(folder, **options))
        yield Stack(service, service.oofa("token", "admin"), postgres, redis)


@dataclass
class Reply:
    status: int
    content: bytes
    retry_after: float


class Client:
    """With `patience`, it repeats a request for that many seconds while the service is away."""

    def __init__(self, stack: Stack, patience: float = 0) -> None:
        self.connection = http.client.HTTPConnection("127.0.0.1", stack.service.port, timeout=60)
        self.headers = {"Authorization": f"Bearer {stack.token}", "Content-Type": "application/json"}
        self.patience = patience
        self.retries = 0

    def exchange(self, path: str, body: object = None, **headers: str) -> Reply:
        method, data = ("GET", None) if body is None else ("POST", json.dumps(body).encode())
        self.connection.request(method, path, data, self.headers | headers)
        reply = self.connection.getresponse()
        return Reply(reply.status, reply.read(), float(reply.headers.get("Retry-After", 0)))

    def fetch(self, path: str, body: object = None, **headers: str) -> bytes:
        if self.patience and body is not None:
            headers["Idempotency-Key"] = str(uuid.uuid4())
        deadline = time.monotonic() + self.patience
        while True:
            try:
                reply = self.exchange(path, body, **headers)
                if reply.status in (200, 201):
                    return reply.content
                failure = f"{path}: {reply.status} {reply.content[:300]!r}"
                if reply.status != 503:
                    raise RuntimeError(failure)
            except (OSError, http.client.HTTPException) as error:
                self.connection.close()
                failure = f"{path}: {error!r}"
            if time.monotonic() >= deadline:
                raise RuntimeError(failure)
            self.retries += 1
            time.sleep(0.2)

    def call(self, path: str, body: object = None) -> Any:
        return json.loads(self.fetch(f"/api/v1/{path}", body))

    def next_runs(self, experiment: int, pause: float, longest_pause: float) -> list[dict[str, Any]]:
        """The pending runs, or none at the finish. Pauses before each look, longer each time."""
        deadline = time.monotonic() + 180
        while time.monotonic() < deadline:
            time.sleep(pause)
            step = self.call(f"experiments/{experiment}/next/")
            if step["state"] == "error":
                raise RuntimeError(step["cause"])
            if step["state"] != "planning":
                return list(step["runs"])
            pause = min(2 * pause, longest_pause)
        raise RuntimeError(f"Experiment {experiment} was not planned.")


def milliseconds(seconds: list[float]) -> dict[str, float]:
    p95 = statistics.quantiles(seconds, n=20, method="inclusive")[-1]
    return {"median ms": round(1000 * statistics.median(seconds), 1), "p95 ms": round(1000 * p95, 1)}


def print_table(rows: list[dict[str, Any]]) -> None:
    columns = list(dict.fromkeys(name for row in rows for name in row))
    for cells in (
        columns,
        ["---"] * len(columns),
        *([row.get(name, "") for name in columns] for row in rows),
    ):
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
