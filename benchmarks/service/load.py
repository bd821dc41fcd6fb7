"""Fifty clients, each on an experiment of its own, answering runs as fast as they are proposed."""

import argparse
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from benchmarks.service.harness import ADAPTIVE, SCHEDULE, Client, Stack, milliseconds, print_table, running
from tests.support.cities import distance

CLIENTS = 50
SETUPS = (("sqlite", 0), ("postgresql", 1), ("postgresql", 2))


def keep_busy(stack: Stack, body: dict[str, Any], deadline: float) -> tuple[list[float], int]:
    """How long each response took to post, and the number of errors. Nothing is retried."""
    client, seconds, errors = Client(stack), [], 0
    while time.monotonic() < deadline:
        try:
            experiment = client.call("experiments/", body)["id"]
            while (runs := client.next_runs(experiment, 0.1, 1)) and time.monotonic() < deadline:
                started = time.perf_counter()
                client.call(f"runs/{runs[0]['id']}/response/", {"value": distance(runs[0]["order"])})
                seconds.append(time.perf_counter() - started)
        except RuntimeError as error:
            print(error, file=sys.stderr)
            errors += 1
    return seconds, errors


def run(engine: str, workers: int, body: dict[str, Any], duration: float) -> dict[str, Any]:
    with running(engine, workers) as stack, ThreadPoolExecutor(CLIENTS) as pool:
        deadline = time.monotonic() + duration
        outcomes = list(pool.map(lambda _: keep_busy(stack, body, deadline), range(CLIENTS)))
    seconds = [each for timings, _ in outcomes for each in timings]
    return {
        "engine": engine,
        "workers": workers,
        "strategy": body.get("strategy", "pivot_partition"),
        "responses a second": round(len(seconds) / duration, 1),
        "errors": sum(errors for _, errors in outcomes),
        **{f"POST {name}": value for name, value in milliseconds(seconds).items()},
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    duration = parser.parse_args().seconds
    rows = [run(*setup, body, duration) for body in (SCHEDULE, ADAPTIVE) for setup in SETUPS]
    print_table(rows)
    raise SystemExit(any(row["errors"] for row in rows))
