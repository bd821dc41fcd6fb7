"""Importing 2,000 rows over HTTP: how long it takes, and how often the planner then runs."""

import csv
import io
import random
import sys
import time
from typing import Any

import httpx
import openpyxl
import psutil

from benchmarks.service.harness import ENGINES, Client, Stack, print_table, running

ROWS = 2000
CASES = [(10, "order", "csv"), (10, "steps", "xlsx"), (50, "order", "csv"), (50, "steps", "xlsx")]
COUNTING_PLANS = """
from oofa_site.cli import main
from runs.jobs import child

def counted(function, *arguments, in_child=child.in_child):
    with open("plans", "a") as tally:
        tally.write("|" if function.__name__ == "plan" else "")
    return in_child(function, *arguments)

child.in_child = counted
main()
"""
"""`oofa`, but each plan for a large experiment leaves a mark in the service's folder."""


def make_file(names: list[str], layout: str, format: str) -> bytes:
    chance = random.Random(0)
    header = ["order"] if layout == "order" else [f"Step {step + 1}" for step in range(len(names))]
    rows: list[list[Any]] = [[*header, "response"]]
    for _ in range(ROWS):
        order = chance.sample(names, len(names))
        response = order.index(names[0]) + chance.gauss(0, 1)
        rows.append([" > ".join(order), response] if layout == "order" else [*order, response])
    if format == "csv":
        text = io.StringIO()
        csv.writer(text).writerows(rows)
        return text.getvalue().encode()
    workbook, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        workbook.worksheets[0].append(row)
    workbook.save(content)
    return content.getvalue()


def timed(http: httpx.Client, method: str, path: str, **options: Any) -> tuple[httpx.Response, float]:
    started = time.perf_counter()
    reply = http.request(method, path, **options).raise_for_status()
    return reply, round(time.perf_counter() - started, 2)


def measure(stack: Stack, factors: int, layout: str, format: str) -> dict[str, Any]:
    client, tally = Client(stack), stack.service.folder / "plans"
    names = [f"Reagent-{number}" for number in range(factors)]
    upload = {"file": make_file(names, layout, format)}
    experiment = client.call("experiments/", {"factors": names, "strategy": "adaptive", "seed": 0})["id"]
    path = f"experiments/{experiment}"

    def plans() -> int:
        client.next_runs(experiment, 0.5, 1)
        return len(tally.read_text())

    def processor_seconds() -> float:
        """Of the web process. Unlike the time that a client waits, other work on the machine hardly changes it."""
        return sum(psutil.Process(stack.service.web.child.pid).cpu_times()[:2])

    tally.touch()
    before = plans()
    with stack.service.client(stack.token) as http:
        idle = processor_seconds()
        first, first_seconds = timed(http, "POST", f"{path}/import/", files=upload)
        busy = processor_seconds() - idle
        plans()
        idle = processor_seconds()
        again, again_seconds = timed(http, "POST", f"{path}/import/", files=upload)
        busy_again = processor_seconds() - idle
        _, export_seconds = timed(http, "GET", f"{path}/export.{format}")
    assert first.json()["added"] + first.json()["answered"] == again.json()["unchanged"] == ROWS
    return {
        "file": f"{factors} factors, {layout}, {format}",
        "import s": first_seconds,
        "processor s": round(busy, 2),
        "same again s": again_seconds,
        "processor again s": round(busy_again, 2),
        "plans for both": plans() - before,
        "export s": export_seconds,
    }


def run(engine: str, case: tuple[int, str, str]) -> dict[str, Any]:
    """Each case has a service to itself, so that it does not compete with the analysis of the one before."""
    with running(engine, program=(sys.executable, "-c", COUNTING_PLANS)) as stack:
        return {"engine": engine, **measure(stack, *case)}


if __name__ == "__main__":
    print_table([run(engine, case) for engine in ENGINES for case in CASES])
