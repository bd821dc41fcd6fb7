"""Whether the planner's claims hold: that it has converged, and that its intervals cover the truth."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from benchmarks.planner.driver import finish
from benchmarks.planner.labs import FAMILIES, Lab, all_orders, plain_factors
from benchmarks.planner.tables import progress, share, show
from designs.planning import History, Problem, default_budget, predict
from designs.planning.arrays import as_tuples

LABS = {"exact, noise_sd: 0": (False, 0.0), "exact, not told": (False, None), "noisy, not told": (True, None)}


@dataclass(frozen=True)
class Outcome:
    family: str
    runs: int
    early: bool
    right: bool | None
    """Whether the order is within the tolerance of the optimum; None unless the planner said `converged`."""
    coverage: list[float]
    """After a third, two thirds and all of the runs."""


def outcome(lab: Lab, noise_sd: float | None) -> Outcome:
    problem = Problem(plain_factors(lab.size), strategy="adaptive", noise_sd=noise_sd, seed=lab.seed)
    problem = replace(problem, max_runs=default_budget(problem))
    history, step = finish(problem, lab.measure)
    assert step.best
    runs = len(history.measured)
    shortfall = lab.truth(step.best.order) - lab.truths.min()
    right = bool(shortfall <= (step.tolerance or 0) + 1e-9) if step.basis == "converged" else None
    stops = [max(lab.size, runs * third // 3) for third in (1, 2, 3)]
    coverages = [coverage(problem, History(history.measured[:stop]), lab) for stop in stops]
    return Outcome(lab.family, runs, runs < problem.max_runs, right, coverages)


def coverage(problem: Problem, history: History, lab: Lab) -> float:
    """The share of 100 random unmeasured orders whose true response lies in its 95% interval."""
    drawn = as_tuples(np.random.default_rng(lab.seed).choice(all_orders(lab.size), 100, replace=False))
    measured = history.responses(problem)
    orders = [order for order in drawn if order not in measured]
    intervals = [prediction.interval for prediction in predict(problem, history, orders)]
    return float(
        np.mean([low <= lab.truth(o) <= high for o, (low, high) in zip(orders, intervals, strict=True)])
    )


def stopping_and_intervals(seeds: Sequence[int], sizes: Sequence[int] = (6, 8)) -> None:
    groups = {
        f"{size} factors, {label}": [
            outcome(Lab(family, size, seed, noisy), noise_sd)
            for family, seed in progress(product(FAMILIES, seeds), f"Stopping, {size} factors, {label}")
        ]
        for size, (label, (noisy, noise_sd)) in product(sizes, LABS.items())
    }
    everything = [one for group in groups.values() for one in group]
    told = [one for label, group in groups.items() if "noise_sd" in label for one in group]
    groups |= {family: [one for one in everything if one.family == family] for family in FAMILIES}
    groups["route, changeover, precedence with noise_sd: 0"] = [
        one for one in told if one.family in ("route", "changeover", "precedence")
    ]
    groups["All"] = everything
    show(
        "Stopping and intervals, with the default budget",
        ["Labs", "Mean runs", "Stopped early", "Converged and right", "Coverage at ⅓, ⅔ and all of the runs"],
        [
            [
                label,
                f"{np.mean([one.runs for one in group]):.0f}",
                share([one.early for one in group]),
                share([one.right for one in group if one.right is not None]),
                ", ".join(f"{part:.1%}" for part in np.mean([one.coverage for one in group], axis=0)),
            ]
            for label, group in groups.items()
        ],
    )
