"""What the others feel while some clients ask for the heaviest work that the limits allow."""

import argparse
import itertools
import random
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from benchmarks.service.harness import ADAPTIVE, ENGINES, Client, Stack, milliseconds, print_table, running
from tests.support import live
from tests.support.cities import distance

FACTORS = [f"F{number}" for number in range(50)]
RUNS = 1990
ORDERS_BY_CLIENT = (1, 1, 10, 10, 100, 1000)
WRITE_EVERY_SECONDS = 15
LOGGED_AT_ONCE = 1900
CONSTRAINTS = 500

Task = Callable[[], None]
"""One client, which works until the benchmark is done."""


class Crowd:
    """The clients that ask for heavy work. Each of `SCENARIOS` names a method that prepares and returns some."""

    def __init__(self, stack: Stack, done: threading.Event) -> None:
        self.stack, self.done, self.random = stack, done, random.Random(1)
        self.steps = {pair: self.random.random() for pair in itertools.permutations(FACTORS, 2)}
        self.replies: Counter[int] = Counter()

    def predicting(self) -> list[Task]:
        largest = self._largest()
        return [
            partial(self._keep_planning, largest),
            *(partial(self._predict, largest, n) for n in ORDERS_BY_CLIENT),
        ]

    def files(self) -> list[Task]:
        largest = self._largest()
        export, report = partial(self._export, largest), partial(self._report, largest)
        return [*[export] * 4, *[report] * 4, partial(self._import, largest)]

    def logging(self) -> list[Task]:
        return [self._log_in_bulk, self._load_examples]

    def _largest(self) -> str:
        client = Client(self.stack)
        body = {"factors": FACTORS, "strategy": "adaptive", "max_runs": 2000, "stop_early": False, "seed": 1}
        largest = f"experiments/{client.call('experiments/', body)['id']}/"
        client.call(f"{largest}responses/", {"responses": [self._run() for _ in range(RUNS)]})
        # With a first fit in place, predictions and reports do real work throughout.
        while client.exchange(f"/api/v1/{largest}predict/", {"orders": [FACTORS]}).status == 202:
            time.sleep(1)
        return largest

    def _run(self) -> dict[str, Any]:
        order = self.random.sample(FACTORS, len(FACTORS))
        value = sum(self.steps[pair] for pair in itertools.pairwise(order)) + self.random.gauss(0, 0.1)
        return {"order": order, "value": value}

    def _keep_planning(self, largest: str) -> None:
        """Each run outdates the plan, the analysis and the model that predicts."""
        client = Client(self.stack)
        for _ in range(2000 - RUNS):
            client.call(f"{largest}runs/", self._run())
            if self.done.wait(WRITE_EVERY_SECONDS):
                return

    def _predict(self, largest: str, count: int) -> None:
        client, body = Client(self.stack), {"orders": [self._run()["order"] for _ in range(count)]}
        while not self.done.is_set():
            reply = client.exchange(f"/api/v1/{largest}predict/", body)
            self.replies[reply.status] += 1
            self.done.wait(reply.retry_after)

    def _export(self, largest: str) -> None:
        with self.stack.service.client(self.stack.token) as client:
            while not self.done.is_set():
                self.replies[client.get(f"{largest}export.xlsx", timeout=300).status_code] += 1

    def _report(self, largest: str) -> None:
        with live.signed_in(self.stack.service) as browser:
            while not self.done.is_set():
                self.replies[browser.get(f"/{largest}report/", timeout=300).status_code] += 1

    def _import(self, largest: str) -> None:
        with self.stack.service.client(self.stack.token) as client:
            files = {"file": client.get(f"{largest}export.xlsx", timeout=300).content}
            while not self.done.is_set():
                self.replies[client.post(f"{largest}import/", files=files, timeout=300).status_code] += 1

    def _log_in_bulk(self) -> None:
        """Each random order breaks about half of the constraints, and the reply lists them all."""
        client = Client(self.stack)
        pairs = self.random.sample(list(itertools.combinations(FACTORS, 2)), CONSTRAINTS)
        constraints = [{"type": "before", "factors": pair} for pair in pairs]
        settings = {"factors": FACTORS, "project": "default", "constraints": constraints}
        body = {"responses": [self._run() for _ in range(LOGGED_AT_ONCE)]}
        while not self.done.is_set():
            path = f"/api/v1/experiments/{client.call('experiments/', settings)['id']}/responses/"
            self.replies[client.exchange(path, body, **{"Idempotency-Key": str(uuid.uuid4())}).status] += 1

    def _load_examples(self) -> None:
        client = Client(self.stack)
        with live.signed_in(self.stack.service) as browser:
            while not self.done.wait(5):
                project = client.call("projects/", {"slug": uuid.uuid4().hex})["slug"]
                form = {"csrfmiddlewaretoken": browser.cookies["csrftoken"]}
                self.replies[browser.post(f"/projects/{project}/examples/", data=form).status_code] += 1


SCENARIOS = ("predicting", "files", "logging")


class Bystanders:
    """Each public method is a task. Any refusal of theirs ends the benchmark with an error."""

    def __init__(self, stack: Stack, done: threading.Event) -> None:
        self.stack, self.done = stack, done
        self.seconds: dict[str, list[float]] = {"health": [], "logging": [], "next run": []}
        self.megabytes: Counter[str] = Counter()

    def check_health(self) -> None:
        client = Client(self.stack)
        while not self.done.wait(0.2):
            started = time.perf_counter()
            client.fetch("/healthz")
            self.seconds["health"].append(time.perf_counter() - started)

    def work_at_the_bench(self) -> None:
        client, settings = Client(self.stack), {**ADAPTIVE, "project": "default", "max_runs": 40, "seed": 1}
        while not self.done.is_set():
            small = client.call("experiments/", settings)["id"]
            runs = client.next_runs(small, 0.02, 0.1)
            while runs and not self.done.is_set():
                started = time.perf_counter()
                client.call(f"runs/{runs[0]['id']}/response/", {"value": distance(runs[0]["order"])})
                self.seconds["logging"].append(time.perf_counter() - started)
                runs = client.next_runs(small, 0.02, 0.1)
                self.seconds["next run"].append(time.perf_counter() - started)

    def watch_memory(self) -> None:
        service = self.stack.service
        parents = [("server", service.web), *(("worker", worker) for worker in service.workers)]
        while not self.done.wait(0.1):
            for name, parent in parents:
                process = psutil.Process(parent.child.pid)
                for kind, each in ((name, process), *(("large job", child) for child in process.children())):
                    self.megabytes[kind] = max(self.megabytes[kind], _peak_megabytes(each))


def _peak_megabytes(process: psutil.Process) -> int:
    """Linux remembers the peak, which sampling could miss."""
    with suppress(OSError, StopIteration):
        status = Path(f"/proc/{process.pid}/status").read_text().splitlines()
        return int(next(line for line in status if line.startswith("VmHWM")).split()[1]) // 1024
    with suppress(psutil.Error):
        return int(process.memory_info().rss) >> 20
    return 0


def run(engine: str, scenario: str, duration: float, **options: Any) -> dict[str, Any]:
    done = threading.Event()
    with running(engine, **options) as stack, ThreadPoolExecutor(16) as pool:
        crowd, others = Crowd(stack, done), Bystanders(stack, done)
        tasks = [
            *getattr(crowd, scenario)(),
            others.check_health,
            others.work_at_the_bench,
            others.watch_memory,
        ]
        clients = list(map(pool.submit, tasks))
        time.sleep(duration)
        done.set()
        for client in clients:
            client.result()
    return {
        "scenario": scenario,
        "engine": engine,
        **{
            f"{name} p95 ms": round(milliseconds(seconds)["p95 ms"])
            for name, seconds in others.seconds.items()
        },
        "slowest logging ms": round(1000 * max(others.seconds["logging"])),
        "small runs": len(others.seconds["next run"]),
        "heavy requests": sum(crowd.replies.pop(status, 0) for status in (200, 201, 302)),
        "202s": crowd.replies.pop(202, 0),
        "errors": crowd.replies.total(),
        **{f"{kind} MB": peak for kind, peak in others.megabytes.items()},
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=40, help="for each scenario on each engine")
    parser.add_argument("--engine", choices=ENGINES, action="append")
    parser.add_argument("--scenario", choices=SCENARIOS, action="append")
    arguments = parser.parse_args()
    cases = itertools.product(arguments.scenario or SCENARIOS, arguments.engine or ENGINES)
    print_table([run(engine, scenario, arguments.seconds) for scenario, engine in cases])
