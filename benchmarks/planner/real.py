"""Regret and claims in untidy labs, beside the other methods."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from types import ModuleType

import numpy as np

from benchmarks.planner.labs import FAMILIES, all_orders
from benchmarks.planner.peers import Method, methods
from benchmarks.planner.releases import play
from benchmarks.planner.tables import mean_and_error, progress, share, show
from benchmarks.planner.untidy import TABLES, Conditions, UntidyLab
from designs.planning import Order
from designs.planning.arrays import as_tuples

Planners = Mapping[str, ModuleType]
MEASURED = "Measured tables"
UNTIDY = {
    MEASURED: Conditions(noise=0),
    "Batches of 6": Conditions(batch=6),
    "Batches of 6, each shifted": Conditions(batch=6, shift=1),
    "Drift": Conditions(drift=2),
    "Half of the orders fail": Conditions(fails=True, runs=30),
    "60% of the orders censored": Conditions(censored=0.6),
}
NO_EFFECT = {
    "Steady": Conditions(effect=False, noise=0.3, batch=6),
    "Shifted batches": Conditions(effect=False, noise=0.3, batch=6, shift=1),
    "Drift": Conditions(effect=False, noise=0.3, drift=1, runs=30),
}
COARSE = {
    "Pass or fail, declared": Conditions(recorded_as="pass_fail", runs=42, told={"kind": "pass_fail"}),
    "Pass or fail, as 0 and 1": Conditions(recorded_as="pass_fail", runs=42),
    "Pass or fail, 120 runs in batches of 6": Conditions(recorded_as="pass_fail", runs=120, batch=6),
    "Scores of 1 to 5": Conditions(recorded_as="score", noise=0.4, runs=42),
    "Small counts": Conditions(recorded_as="count", runs=42),
}


def regret(planners: Planners, seeds: Sequence[int]) -> None:
    peers = {name: method for name, method in methods().items() if name not in planners}
    rows, failures = [], {}
    twice = range(seeds[0], seeds[0] + 2 * len(seeds))
    for label, conditions in UNTIDY.items():
        cells = []
        for name, method in (peers | dict(planners)).items():
            regrets, failed = [], []
            families, chosen = (TABLES, seeds) if label == MEASURED else (FAMILIES, twice)
            for lab in _labs(conditions, chosen, f"{label}, {name}", families):
                regrets.append(lab.regret(_recommended(method, lab)))
                failed.append(lab.failures / conditions.runs)
            cells.append(mean_and_error(regrets))
            if conditions.fails:
                failures[name] = f"{np.mean(failed):.0%}"
        rows.append([label, *cells])
    rows.append(["Attempts that failed there", *failures.values()])
    rows[-2:] = rows[:-3:-1]
    show("Mean regret in untidy labs ± standard error", ["Lab", *peers, *planners], rows)


def claims(planners: Planners, seeds: Sequence[int]) -> None:
    rows = [
        [label, *(_false_effects(planner, _labs(conditions, seeds, label)) for planner in planners.values())]
        for label, conditions in NO_EFFECT.items()
    ]
    show("An effect announced where there is none", ["Lab", *planners], rows)
    rows = [
        [label, name, *_coarse(planner, _labs(conditions, seeds, f"{label}, {name}"))]
        for (label, conditions), (name, planner) in product(COARSE.items(), planners.items())
    ]
    show("Coarse responses", ["Lab", "Planner", "Regret", "Converged and right", "Coverage"], rows)


def _labs(
    conditions: Conditions, seeds: Sequence[int], label: str, families: Sequence[str] | Mapping = FAMILIES
) -> Iterator[UntidyLab]:
    return (UntidyLab(family, seed, conditions) for family, seed in progress(product(families, seeds), label))


def _recommended(method: Method | ModuleType, lab: UntidyLab) -> Order | None:
    if isinstance(method, ModuleType):
        best = play(method, lab)[2].best
        return best and best.order
    values: list[float] = []

    def measure(order: Order) -> float:
        """The other methods know no failure, so one is entered as worse than anything seen."""
        reading = lab.measure(order)
        values.extend([reading.value] if reading else [])
        return reading.value if reading else max(values, default=1) + 1

    return list(method(lab.size, lab.conditions.runs, measure, lab.seed))[-1]


def _false_effects(planner: ModuleType, labs: Iterator[UntidyLab]) -> str:
    return share([planner.analyse(*play(planner, lab)[:2]).verdict == "effect" for lab in labs])


def _coarse(planner: ModuleType, labs: Iterator[UntidyLab]) -> list[str]:
    regrets, right, covered = [], [], []
    for lab in labs:
        problem, history, step = play(planner, lab, stop_early=True)
        regrets.append(lab.regret(step.best.order))
        if step.basis == "converged":
            right.append(lab.shortfall(step.best.order) <= step.tolerance + 1e-9)
        orders = all_orders(lab.size)[lab.seed % 7 :: 7]
        low, high = np.array([one.interval for one in planner.predict(problem, history, as_tuples(orders))]).T
        covered.append(np.mean((low <= lab.truths(orders)) & (lab.truths(orders) <= high)))
    return [mean_and_error(regrets), share(right), f"{np.mean(covered):.0%}"]
