"""Kill every part of the service while clients log responses, then check that nothing was lost or doubled."""

import argparse
import random
import sqlite3
import threading
import time
from collections import Counter
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from itertools import cycle
from typing import Any

import psycopg

from benchmarks.service.harness import ENGINES, SCHEDULE, Client, Stack, print_table, running
from tests.support.cities import ANSWER, distance
from tests.support.servers import Process, wait_for

SCHEDULE_RUNS = 27
UNPLANNED = ["C1", "C2"]


class Lab:
    """The clients, and what they were told."""

    def __init__(self, stack: Stack) -> None:
        self.stack = stack
        self.enough = threading.Event()
        self.experiments: list[int] = []
        self.acknowledged: list[tuple[int, float]] = []
        self.feed: list[int] = []

    def work(self, seed: int) -> int:
        """Take experiments to their finish until there are enough. Returns the number of retries."""
        client = Client(self.stack, patience=120)
        while not self.enough.is_set():
            experiment = client.call("experiments/", {**SCHEDULE, "batch_size": 1 + seed % 4})["id"]
            self.experiments.append(experiment)
            # Unlike a response, an added run would be stored twice if its idempotency key failed.
            added = client.call(f"experiments/{experiment}/runs/", {"order": UNPLANNED, "value": 1.0})
            self.acknowledged.append((added["id"], 1.0))
            while runs := client.next_runs(experiment, 0.05, 0.5):
                for run in runs:
                    value = distance(run["order"])
                    client.call(f"runs/{run['id']}/response/", {"value": value})
                    self.acknowledged.append((run["id"], value))
        return client.retries

    def follow_feed(self, workers: list[Future[int]]) -> None:
        client, cursor = Client(self.stack, patience=120), "0"
        while True:
            last_look = all(worker.done() for worker in workers)
            page = client.call(f"events/?after={cursor}")
            self.feed += [event["id"] for event in page["results"]]
            cursor = page["cursor"]
            if last_look and not page["next"]:
                return


def run(engine: str, clients: int = 20, responses: int = 2000, kills: int = 20) -> dict[str, Any]:
    with running(engine) as stack, ThreadPoolExecutor(clients + 1) as pool:
        parts: list[Process] = [
            stack.service.web,
            *stack.service.workers,
            *filter(None, (stack.redis, stack.postgres)),
        ]
        lab, chance, started = Lab(stack), random.Random(1), time.monotonic()
        workers = [pool.submit(lab.work, seed) for seed in range(clients)]
        follower = pool.submit(lab.follow_feed, workers)

        def reach(count: float) -> None:
            wait_for(
                lambda: len(lab.acknowledged) >= count or any(w.done() for w in workers), "progress", 180
            )

        try:
            for _, part in zip(range(kills), cycle(parts)):
                reach(len(lab.acknowledged) + responses / (kills + 1))
                part.kill()
                time.sleep(chance.uniform(0.2, 1.5))
                part.start()
            reach(responses)
        finally:
            lab.enough.set()
        retries = sum(worker.result() for worker in workers)
        follower.result()
        summary = {
            "engine": engine,
            "kills": kills,
            "seconds": round(time.monotonic() - started),
            "retries": retries,
        }
        return summary | _audit(stack, lab)


def _audit(stack: Stack, lab: Lab) -> dict[str, int]:
    """Compares what the clients were told with the tables themselves."""
    database: Any = (
        psycopg.connect(stack.service.environment["DATABASE_URL"])
        if stack.postgres
        else sqlite3.connect(stack.service.folder / "data/oofa.sqlite3")
    )
    with closing(database):
        stored = Counter(database.execute("SELECT run_id, value FROM runs_measurement").fetchall())
        runs = database.execute("SELECT count(*) FROM runs_run").fetchone()[0]
        experiments = database.execute("SELECT count(*) FROM designs_experiment").fetchone()[0]
        events = [
            row[0] for row in database.execute("SELECT id FROM runs_event WHERE experiment_id IS NOT NULL")
        ]
    client, told = Client(stack, patience=30), Counter(lab.acknowledged)
    results = [client.call(f"experiments/{experiment}/")["result"] or {} for experiment in lab.experiments]
    finished = sum((result.get("basis"), result.get("order")) == ("schedule", ANSWER) for result in results)
    return {
        "experiments": experiments,
        "acknowledged": len(lab.acknowledged),
        "lost": (told - stored).total(),
        "stored twice": (stored - told).total(),
        "doubled runs": runs - experiments * (SCHEDULE_RUNS + 1),
        "unfinished": experiments - finished,
        "feed errors": len(set(events) ^ set(lab.feed)) + len(lab.feed) - len(set(lab.feed)),
    }


FAILURES = ("lost", "stored twice", "doubled runs", "unfinished", "feed errors")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engines", nargs="+", choices=ENGINES, default=ENGINES)
    rows = [run(engine) for engine in parser.parse_args().engines]
    print_table(rows)
    raise SystemExit(any(row[name] for row in rows for name in FAILURES))
