"""Lists, `next` and the pages at 1,000 and at 10,000 experiments of 50 runs."""

import argparse
import json
import random
import time
from typing import Any
from urllib.parse import quote

import psutil

from benchmarks.service.harness import ADAPTIVE, ENGINES, Client, Stack, milliseconds, print_table, running
from tests.support.cities import FACTORS, distance
from tests.support.servers import ROOT

FACTOR = quote(FACTORS[0]["name"])
PATHS = (
    "/api/v1/experiments/",
    "/api/v1/experiments/?status=active",
    "/api/v1/experiments/?search=nothing",
    "/api/v1/experiments/?factor={factor}&ordering=name",
    "/api/v1/experiments/{id}/next/",
    "/api/v1/experiments/{id}/runs/",
    "/api/v1/experiments/{id}/events/",
    "/api/v1/runs/?status=pending",
    "/api/v1/events/",
    "/api/v1/events/?after={event}",
    "/",
    "/?search=cities&status=finished",
    "/?ordering=-gain",
    "/?ordering=-answer&days=7",
    "/factors/",
    "/factors/findings/?name={factor}",
    "/experiments/{id}/",
    "/experiments/{id}/bench/",
    "/experiments/{id}/runs/",
    "/experiments/{id}/trail/",
)


def in_django(stack: Stack, call: str) -> str:
    code = f"import sys; sys.path.insert(0, {str(ROOT)!r}); from benchmarks.service.grown import *; {call}"
    return stack.service.oofa("shell", "--no-imports", "--command", code)


def play_two(client: Client) -> None:
    """The originals: experiment 1 is finished, and experiment 2 has a run waiting."""
    for budget in (50, 60):
        experiment = client.call("experiments/", {**ADAPTIVE, "max_runs": budget, "seed": 1})["id"]
        for _ in range(50):
            [run] = client.next_runs(experiment, 0.02, 0.1)
            client.call(f"runs/{run['id']}/response/", {"value": distance(run["order"])})
        client.next_runs(experiment, 0.02, 0.1)
        client.call(f"experiments/{experiment}/analysis/")  # for the factor's page to compare


def measure(stack: Stack, size: int, requests: int) -> dict[str, str]:
    paths = [path.format(id=size, event=size * 50, factor=FACTOR) for path in PATHS]
    inside = json.loads(in_django(stack, f"count_queries({stack.token!r}, {paths!r})"))
    client, chance, cells = Client(stack), random.Random(1), {}
    for template, example in zip(PATHS, paths, strict=True):
        seconds = []
        for _ in range(requests):
            path = template.format(
                id=2 * chance.randint(1, size // 2), event=chance.randint(1, size * 100), factor=FACTOR
            )
            started = time.perf_counter()
            client.fetch(path, Cookie=f"sessionid={inside['session']}")
            seconds.append(time.perf_counter() - started)
        cells[f"`{template}`"] = f"{milliseconds(seconds)['p95 ms']:.0f} ms, {inside['queries'][example]}"
    for name, process in zip(("server", "worker"), (stack.service.web, *stack.service.workers), strict=False):
        cells[f"Memory of the {name}"] = f"{psutil.Process(process.child.pid).memory_info().rss / 1e6:.0f} MB"
    return cells


def run(engine: str, requests: int) -> dict[str, dict[str, str]]:
    columns = {}
    with running(engine) as stack:
        play_two(Client(stack))
        for size, times in ((1000, 500), (10_000, 10)):
            in_django(stack, f"multiply({times})")
            columns[f"{engine}, {size:,}"] = measure(stack, size, requests)
    return columns


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engines", nargs="+", choices=ENGINES, default=ENGINES)
    parser.add_argument("--requests", type=int, default=100)
    options = parser.parse_args()
    rows: dict[str, dict[str, Any]] = {}
    for engine in options.engines:
        for column, cells in run(engine, options.requests).items():
            for name, cell in cells.items():
                rows.setdefault(name, {"p95, queries": name})[column] = cell
    print_table(list(rows.values()))
