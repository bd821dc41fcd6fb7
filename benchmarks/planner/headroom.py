"""Whether `headroom` covers the true shortfall, and whether it is small enough to be of use."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from benchmarks.planner.driver import finish
from benchmarks.planner.labs import FAMILIES, Lab, all_orders, plain_factors
from benchmarks.planner.tables import in_parallel, mean_and_error, share, show
from benchmarks.planner.untidy import TABLES, Conditions, UntidyLab
from designs.planning import Problem

SIZE, RUNS = 6, 24
NOISY_FAMILIES = (*FAMILIES, "mixed", "tapered")


def _regret_and_headroom(trial: tuple[str, int]) -> tuple[float, float]:
    """Return both in units of regret."""
    family, seed = trial
    if family in TABLES:
        table = UntidyLab(family, seed, Conditions(noise=0))
        truths = table.truths(all_orders(SIZE))
        regret, measure = table.regret, lambda order: float(table.truths(np.array([order]))[0])
    else:
        lab = Lab(family, SIZE, seed, noisy=True)
        truths, regret, measure = lab.truths, lab.regret, lab.measure
    problem = Problem(plain_factors(SIZE), strategy="adaptive", max_runs=RUNS, stop_early=False, seed=seed)
    step = finish(problem, measure)[1]
    assert step.best
    return regret(step.best.order), (step.headroom or 0) / float(truths.mean() - truths.min())


def headroom(seeds: Sequence[int]) -> None:
    """The tables take a quarter of the seeds."""
    rows = []
    for label, trials in (
        ("Tidy and noisy, seven families", product(NOISY_FAMILIES, seeds)),
        ("Measured tables", product(TABLES, seeds[: max(1, len(seeds) // 4)])),
    ):
        regrets, bounds = np.array(in_parallel(_regret_and_headroom, trials, label)).T
        rows.append(
            [
                label,
                mean_and_error(regrets),
                f"{np.median(bounds):.2f}",
                share((regrets <= bounds + 1e-9).tolist()),
            ]
        )
    show("Headroom", ["Labs", "Regret", "Median headroom", "Covers"], rows)
