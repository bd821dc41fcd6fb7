"""What the others feel while the largest experiment is being planned and six clients predict on it."""

import argparse
import itertools
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from benchmarks.service.harness import ADAPTIVE, ENGINES, Client, Stack, milliseconds, print_table, running
from tests.support.cities import distance

FACTORS = [f"F{number}" for number in range(50)]
RUNS = 1990
ORDERS_BY_CLIENT = (1, 1, 10, 10, 100, 1000)
WRITE_EVERY_SECONDS = 15


class Crowd:
    """Each public method is one client, which works until `done` is set."""

    def __init__(self, stack: Stack) -> None:
        self.stack, self.done, self.random = stack, threading.Event(), random.Random(1)
        self.steps = {pair: self.random.random() for pair in itertools.permutations(FACTORS, 2)}
        self.seconds: dict[str, list[float]] = {"health": [], "logging": [], "next run": []}
        self.replies: Counter[int] = Counter()
        self.megabytes: Counter[str] = Counter()
        client = Client(stack)
        body = {"factors": FACTORS, "strategy": "adaptive", "max_runs": 2000, "stop_early": False, "seed": 1}
        self.largest = f"experiments/{client.call('experiments/', body)['id']}/"
        client.call(f"{self.largest}responses/", {"responses": [self._run() for _ in range(RUNS)]})
        # With a first fit in place, predictions do real work throughout.
        while client.exchange(f"/api/v1/{self.largest}predict/", {"orders": [FACTORS]}).status == 202:
            time.sleep(1)

    def _run(self) -> dict[str, Any]:
        order = self.random.sample(FACTORS, len(FACTORS))
        value = sum(self.steps[pair] for pair in itertools.pairwise(order)) + self.random.gauss(0, 0.1)
        return {"order": order, "value": value}

    def keep_planning(self) -> None:
        """Each run outdates the plan, the analysis and the model that predicts."""
        client = Client(self.stack)
        for _ in range(2000 - RUNS):
            client.call(f"{self.largest}runs/", self._run())
            if self.done.wait(WRITE_EVERY_SECONDS):
                return

    def predict(self, count: int) -> None:
        client, body = Client(self.stack), {"orders": [self._run()["order"] for _ in range(count)]}
        while not self.done.is_set():
            reply = client.exchange(f"/api/v1/{self.largest}predict/", body)
            self.replies[reply.status] += 1
            self.done.wait(reply.retry_after)

    def check_health(self) -> None:
        client = Client(self.stack)
        while not self.done.wait(0.2):
            started = time.perf_counter()
            client.fetch("/healthz")
            self.seconds["health"].append(time.perf_counter() - started)

    def work_at_the_bench(self) -> None:
        client = Client(self.stack)
        while not self.done.is_set():
            small = client.call("experiments/", {**ADAPTIVE, "max_runs": 40, "seed": 1})["id"]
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


def run(engine: str, duration: float, **options: Any) -> dict[str, Any]:
    with running(engine, **options) as stack, ThreadPoolExecutor(10) as pool:
        crowd = Crowd(stack)
        others = (crowd.keep_planning, crowd.check_health, crowd.work_at_the_bench, crowd.watch_memory)
        clients = [*map(pool.submit, others), *(pool.submit(crowd.predict, n) for n in ORDERS_BY_CLIENT)]
        time.sleep(duration)
        crowd.done.set()
        for client in clients:
            client.result()
    return {
        "engine": engine,
        **{
            f"{name} p95 ms": round(milliseconds(seconds)["p95 ms"])
            for name, seconds in crowd.seconds.items()
        },
        "slowest next run ms": round(1000 * max(crowd.seconds["next run"])),
        "small runs": len(crowd.seconds["next run"]),
        "predictions": crowd.replies.pop(200, 0),
        "202s": crowd.replies.pop(202, 0),
        "errors": crowd.replies.total(),
        **{f"{kind} MB": peak for kind, peak in crowd.megabytes.items()},
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=40, help="for each engine")
    parser.add_argument("--engine", choices=ENGINES, action="append")
    arguments = parser.parse_args()
    print_table([run(engine, arguments.seconds) for engine in arguments.engine or ENGINES])
