"""From posting a response to seeing the next run, beside Optuna's ask and tell on the same PostgreSQL."""

import argparse
import time
from typing import Any

import optuna

from benchmarks.service.harness import ADAPTIVE, ENGINES, SCHEDULE, Client, milliseconds, print_table, running
from tests.support.cities import NAMES, distance

POLL_SECONDS = 0.005


def time_service(client: Client, body: dict[str, Any]) -> list[float]:
    experiment = client.call("experiments/", body)["id"]
    runs, seconds = client.next_runs(experiment, POLL_SECONDS, POLL_SECONDS), []
    while runs:
        value, started = distance(runs[0]["order"]), time.perf_counter()
        client.call(f"runs/{runs[0]['id']}/response/", {"value": value})
        runs = client.next_runs(experiment, POLL_SECONDS, POLL_SECONDS)
        seconds.append(time.perf_counter() - started)
    return seconds


def time_optuna(storage: optuna.storages.RDBStorage, seed: int, trials: int) -> list[float]:
    """Its default sampler on one sort key for each factor, called in this process with no HTTP between."""
    study = optuna.create_study(storage=storage, sampler=optuna.samplers.TPESampler(seed=seed))

    def ask() -> tuple[optuna.Trial, list[str]]:
        trial = study.ask()
        return trial, sorted(NAMES, key=lambda name: trial.suggest_float(name, 0, 1))

    (trial, order), seconds = ask(), []
    for _ in range(trials):
        value, started = distance(order), time.perf_counter()
        study.tell(trial, value)
        trial, order = ask()
        seconds.append(time.perf_counter() - started)
    return seconds


def run(engine: str, rounds: int) -> list[dict[str, Any]]:
    timings: dict[str, list[float]] = {}
    with running(engine) as stack:
        client, storage = Client(stack), None
        if stack.postgres:
            storage = optuna.storages.RDBStorage(stack.postgres.new_database().replace("://", "+psycopg://"))
        # In turns, so that all three meet the same machine.
        for seed in range(rounds):
            for name, body in (("Algorithm 1", SCHEDULE), ("adaptive, 60 runs", ADAPTIVE)):
                timings.setdefault(name, []).extend(time_service(client, {**body, "seed": seed}))
            if storage:
                timings.setdefault("Optuna ask and tell", []).extend(time_optuna(storage, seed, trials=27))
        if storage:
            storage.engine.dispose()
    return [
        {"engine": engine, "case": name, "steps": len(each), **milliseconds(each)}
        for name, each in timings.items()
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    print_table([row for engine in ENGINES for row in run(engine, rounds)])
