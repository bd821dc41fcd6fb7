"""The CPU time and memory of one planning step, and of one analysis."""

import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from time import process_time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.planner.labs import mixed, plain_factors
from benchmarks.planner.tables import progress, show
from designs.planning import History, Observation, Problem, analyse, plan
from designs.planning.arrays import as_tuples

SIZES = [(8, 40), (10, 60), (12, 150), (20, 200), (50, 1999)]


def planning_time() -> None:
    rows = []
    for size, runs in progress(SIZES, "Planning time"):
        # A new process for each size, so that caches are cold and the peak memory is its own.
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
            rows.append(pool.submit(measure, size, runs).result())
    header = ["Factors", "Runs", "First plan", "Later plans", "Peak memory", "Analysis"]
    show("CPU time on one core", header, rows)


def measure(size: int, runs: int) -> list[object]:
    threadpool_limits(1)
    rng = np.random.default_rng(size)
    orders = rng.permuted(np.tile(np.arange(size), (runs, 1)), axis=1)
    values = mixed(rng, size)(orders) + 0.3 * rng.standard_normal(runs)
    history = History(tuple(map(Observation, as_tuples(orders), values.tolist())))
    problems = [
        Problem(plain_factors(size), strategy="adaptive", stop_early=False, seed=seed)
        for seed in range(2 if size > 20 else 6)
    ]
    first, *later = (_seconds(plan, problem, history) for problem in problems)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    analysis = _seconds(analyse, problems[0], history)
    return [size, runs, f"{first:.2f} s", f"{np.median(later):.2f} s", f"{peak:.0f} MB", f"{analysis:.2f} s"]


def _seconds(step: Callable[[Problem, History], object], problem: Problem, history: History) -> float:
    start = process_time()
    step(problem, history)
    return process_time() - start
