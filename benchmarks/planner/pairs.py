"""Labs with two related responses: an earlier experiment's and this one's, or a main one and one with a limit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from benchmarks.planner.driver import finish
from benchmarks.planner.labs import FAMILIES, NOISE, Lab, all_orders, plain_factors
from benchmarks.planner.peers import optuna_samplers
from benchmarks.planner.tables import mean_and_error, progress, share, show
from designs.planning import (
    Earlier,
    History,
    Observation,
    Order,
    OtherResponse,
    Outcome,
    Problem,
    analyse,
    plan,
)
from designs.planning.arrays import Floats, as_tuples

SIZE = 6
ROWS = {order: row for row, order in enumerate(as_tuples(all_orders(SIZE)))}
LIMITED_RUNS = 30


class Pair:
    """Two responses of one family with an SD of 1, mixed so that their correlation is as given."""

    def __init__(self, family: str, seed: int, correlation: float) -> None:
        self.seed, self.rng = seed, np.random.default_rng([seed, 2, *family.encode()])
        self.main, other = (_standardised(Lab(family, SIZE, seed + step).truths) for step in (0, 10**6))
        other = _standardised(other - (other * self.main).mean() * self.main)
        self.other = correlation * self.main + np.sqrt(1 - correlation**2) * other
        self.limit = float(np.quantile(self.other, 0.4))

    def measure(self, order: Order) -> float:
        return float(self.main[ROWS[order]] + NOISE * self.rng.standard_normal())

    def measure_other(self, order: Order) -> float:
        return float(self.other[ROWS[order]] + NOISE * self.rng.standard_normal())

    def is_within(self, order: Order) -> bool:
        return bool(self.other[ROWS[order]] <= self.limit)

    def regret(self, order: Order, *, limited: bool = False) -> float:
        possible = self.main[self.other <= self.limit] if limited else self.main
        return float((self.main[ROWS[order]] - possible.min()) / (possible.mean() - possible.min()))

    def problem(self, runs: int) -> Problem:
        return Problem(
            plain_factors(SIZE), strategy="adaptive", max_runs=runs, stop_early=False, seed=self.seed
        )


def after_an_earlier_experiment(pair: Pair, earlier_runs: int) -> tuple[float, str]:
    """The regret after 10 runs, and what the analysis says of the earlier ones."""
    orders = as_tuples(pair.rng.choice(all_orders(SIZE), earlier_runs, replace=False))
    earlier = Earlier(tuple(Observation(order, 2 + pair.measure_other(order)) for order in orders))
    history, step = finish(pair.problem(10), pair.measure, History(earlier=(earlier,) * bool(orders)))
    assert step.best
    return pair.regret(step.best.order), analyse(pair.problem(10), history).lessons[
        0
    ].verdict if orders else ""


def learning(seeds: Sequence[int]) -> None:
    rows, alone = [], 0.0
    for label, correlation, runs in (("None", 0, 0), ("Correlated 0.95", 0.95, 24), ("Unrelated", 0, 24)):
        pairs = (
            Pair(family, seed, correlation) for family, seed in progress(product(FAMILIES, seeds), label)
        )
        regrets, verdicts = zip(*(after_an_earlier_experiment(pair, runs) for pair in pairs), strict=True)
        alone = alone or float(np.mean(regrets))
        said = [
            f"{verdicts.count(one) / len(verdicts):.0%}" if runs else ""
            for one in ("relevant", "open", "unrelated")
        ]
        rows.append([label, mean_and_error(regrets), f"{np.mean(regrets) / alone:.2f}", *said])
    show(
        "After an earlier experiment",
        ["Earlier", "Regret", "Against none", "Relevant", "Open", "Unrelated"],
        rows,
    )


def planner(pair: Pair) -> Order:
    problem = replace(
        pair.problem(LIMITED_RUNS), other_responses=(OtherResponse("other", at_most=pair.limit),)
    )
    history = History()
    while (step := plan(problem, history)).proposals:
        order = step.proposals[0].order
        run = Observation(order, pair.measure(order), others={"other": Outcome(pair.measure_other(order))})
        history = History((*history.measured, run))
    assert step.best
    return step.best.order


def random_orders(pair: Pair) -> Order:
    orders = as_tuples(pair.rng.choice(all_orders(SIZE), LIMITED_RUNS, replace=False))
    return min(orders, key=lambda order: (max(pair.measure_other(order), pair.limit), pair.measure(order)))


def optuna(sampler: str) -> Callable[[Pair], Order]:
    """On one sort key for each factor, with the limit as a constraint. It recommends its best reading within it."""

    def search(pair: Pair) -> Order:
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        runs: list[tuple[float, float, Order]] = []
        study = optuna.create_study(
            sampler=getattr(optuna.samplers, sampler)(
                seed=pair.seed, constraints_func=lambda one: [runs[one.number][0]]
            )
        )
        for _ in range(LIMITED_RUNS):
            trial = study.ask()
            order = tuple(np.argsort([trial.suggest_float(f"key{n}", 0, 1) for n in range(SIZE)]).tolist())
            runs.append((pair.measure_other(order) - pair.limit, pair.measure(order), order))
            study.tell(trial, runs[-1][1])
        return min(runs, key=lambda run: (max(run[0], 0), run[1]))[2]

    return search


def limits(seeds: Sequence[int]) -> None:
    methods = {"Random orders": random_orders}
    methods |= {name: optuna(sampler) for name, sampler in optuna_samplers().items()}
    rows = []
    for name, method in (methods | {"OofA Planner": planner}).items():
        some = seeds[: max(1, len(seeds) // 12)] if name == "Optuna GP" else seeds
        pairs = [Pair(family, seed, -0.45) for family, seed in product(FAMILIES, some)]
        found = [(pair, method(pair)) for pair in progress(pairs, f"Limit, {name}")]
        regrets = [pair.regret(order, limited=True) for pair, order in found if pair.is_within(order)]
        rows.append([name, mean_and_error(regrets), share([pair.is_within(order) for pair, order in found])])
    show("With a limit on a second response", ["Method", "Regret of those within", "Truly within"], rows)


def _standardised(values: Floats) -> Floats:
    return np.asarray((values - values.mean()) / values.std())
