"""Laying out a full plate of 384 wells over HTTP, reading it back, and recomputing it."""

from typing import Any

from benchmarks.service.harness import ENGINES, Client, print_table, running
from benchmarks.service.imports import timed
from tests.support.plates import CONTROLS, DRUGS, grid, signals

CONTROL_WELLS = 12
RUNS = 384 - 2 * CONTROL_WELLS


def run(engine: str) -> dict[str, Any]:
    settings = {
        "strategy": "fixed_design",
        "max_runs": RUNS,
        "batch_size": RUNS,
        "replicates": 3,
        "whole_batches": True,
    }
    with running(engine) as stack, stack.service.client(stack.token) as http:
        client = Client(stack)
        experiment = client.call("experiments/", {"factors": DRUGS, **settings})["id"]
        orders = {run["id"]: run["order"] for run in client.next_runs(experiment, 0.5, 1)}
        controls = [{**control, "wells": CONTROL_WELLS} for control in CONTROLS]
        reply, laying_out = timed(
            http, "POST", f"experiments/{experiment}/plates/", json={"wells": 384, "controls": controls}
        )
        plate = reply.json()
        path, files = f"plates/{plate['id']}/", {"file": grid(signals(plate, orders, noise=2), 384).encode()}
        _, trying = timed(http, "POST", f"{path}import/", files=files, data={"dry_run": True})
        report, importing = timed(http, "POST", f"{path}import/", files=files)
        assert report.json()["answered"] == RUNS
        client.next_runs(experiment, 0.5, 1)
        control = next(entry["well"] for entry in plate["layout"] if "control" in entry)
        _, recomputing = timed(http, "PATCH", path, json={"excluded": {control: "Bubble"}})
    return {
        "engine": engine,
        "lay out s": laying_out,
        "dry run s": trying,
        "import s": importing,
        "recompute s": recomputing,
    }


if __name__ == "__main__":
    print_table([run(engine) for engine in ENGINES])
