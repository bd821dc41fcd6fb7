"""The CPU time and memory of one planning step, and of one analysis."""

import resource
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from time import process_time
from types import ModuleType
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.planner.labs import mixed, plain_factors
from benchmarks.planner.releases import build, release
from benchmarks.planner.tables import progress, show
from designs import planning
from designs.planning.arrays import as_tuples
from designs.planning.space import space_of
from designs.planning.space.tables import tabulate

SIZES = [(8, 40), (10, 60), (12, 150), (20, 200), (50, 1999)]
UNTIDY_SIZES = [(8, 60), (50, 1999)]
SPECIAL: dict[str, tuple[int, int, dict[str, Any]]] = {
    "Choosing 5": (20, 100, {"factors_per_run": (5, 5)}),
    "A batch of 384": (8, 384, {"batch_size": 384}),
}
"""The factors, the runs so far, and the settings."""


def planning_time(checkouts: Mapping[str, Path | None]) -> None:
    cases = [(name, checkouts[name], *size, False) for size, name in product(SIZES, checkouts)]
    cases += [("Untidy", None, *size, True) for size in UNTIDY_SIZES]
    rows = []
    for name, *case in progress(cases, "Planning time"):
        # A new process for each size, so that caches are cold and the peak memory is its own.
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
            rows.append([name, *pool.submit(measure, *case).result()])
    for size in UNTIDY_SIZES:
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
            rows.append(["Recipes", *pool.submit(measure_recipes, *size).result()])
    for name in SPECIAL:
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
            rows.append([name, *pool.submit(measure_special, name).result()])
    header = ["", "Factors", "Runs", "First plan", "Later plans", "Peak memory", "Analysis"]
    show("CPU time on one core", header, rows)


def measure(checkout: Path | None, size: int, runs: int, untidy: bool) -> list[object]:
    """An untidy history has blocks of 12, its worst fifth censored, and a twentieth as many failures."""
    threadpool_limits(1)
    planner, rng = release(checkout), np.random.default_rng(size)
    orders = rng.permuted(np.tile(np.arange(size), (runs + runs // 20, 1)), axis=1)
    values = mixed(rng, size)(orders[:runs]) + 0.3 * rng.standard_normal(runs)
    limit = float(np.quantile(values, 0.8)) if untidy else np.inf
    measured = tuple(
        build(
            planner.Observation,
            order,
            min(value, limit),
            censored="above" if value > limit else None,
            block=str(place // 12 * untidy),
        )
        for place, (order, value) in enumerate(zip(as_tuples(orders), values.tolist(), strict=False))
    )
    history = planner.History(measured, ruled_out=tuple(as_tuples(orders[runs:])) * untidy)
    return _timed(
        planner, planner.Problem(plain_factors(size), strategy="adaptive", stop_early=False), history
    )


def measure_recipes(size: int, runs: int) -> list[object]:
    """With 8 variables, two other responses with a limit each, and blocks of 12."""
    threadpool_limits(1)
    rng = np.random.default_rng(size)
    orders = rng.permuted(np.tile(np.arange(size), (runs, 1)), axis=1)
    amounts = rng.random((runs, 8)).round(2)
    values = [
        mixed(rng, size)(orders)
        + 5 * ((amounts - rng.random(8)) ** 2).sum(axis=1)
        + 0.3 * rng.standard_normal(runs)
        for _ in range(3)
    ]
    problem = planning.Problem(
        plain_factors(size),
        strategy="adaptive",
        stop_early=False,
        variables=tuple(planning.Variable(f"x{factor}", (0, 1), factor=factor) for factor in range(8)),
        other_responses=tuple(
            planning.OtherResponse(str(n), at_most=float(values[n].mean())) for n in (1, 2)
        ),
    )
    measured = tuple(
        planning.Observation(
            order,
            values[0][run],
            block=str(run // 12),
            variables=tuple(amounts[run].tolist()),
            others={str(n): planning.Outcome(values[n][run]) for n in (1, 2)},
        )
        for run, order in enumerate(as_tuples(orders))
    )
    return _timed(planning, problem, planning.History(measured))


def measure_special(name: str) -> list[object]:
    """The response is a noisy sum of random effects on every table of the order."""
    threadpool_limits(1)
    size, runs, settings = SPECIAL[name]
    problem = planning.Problem(plain_factors(size), strategy="adaptive", stop_early=False, **settings)
    rng = np.random.default_rng(size)
    orders = space_of(problem).sample(rng, runs)
    values = sum(table @ rng.standard_normal(size * size) for table in tabulate(orders, problem.layout))
    values += 0.2 * values.std() * rng.standard_normal(runs)
    return _timed(
        planning, problem, planning.History(tuple(map(planning.Observation, as_tuples(orders), values)))
    )


def _timed(planner: ModuleType, problem: Any, history: Any) -> list[object]:
    size, runs = len(problem.factors), len(history.measured)
    problems = [replace(problem, seed=seed) for seed in range(2 if runs > 200 else 12)]
    first, *later = (_seconds(planner.plan, problem, history) for problem in problems)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    analysis = _seconds(planner.analyse, problems[0], history)
    return [size, runs, f"{first:.3g} s", f"{np.median(later):.3g} s", f"{peak:.0f} MB", f"{analysis:.3g} s"]


def _seconds(step: Callable[..., object], *arguments: object) -> float:
    start = process_time()
    step(*arguments)
    return process_time() - start
