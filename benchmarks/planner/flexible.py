"""Labs that choose which factors to use, or add some together. Smaller responses are better."""

import csv
from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.planner.driver import finish
from benchmarks.planner.labs import NOISE, plain_factors
from benchmarks.planner.tables import in_parallel, mean_and_error, show
from designs.planning import Order, Problem
from designs.planning.arrays import Floats, Ints, as_tuples
from designs.planning.space import space_of
from designs.planning.space.places import ABSENT, orders_from_times, places_of

RUNS = 30
SETTINGS = {
    "antibiotics": (8, {"factors_per_run": (4, 4)}),
    "screening": (8, {"factors_per_run": (4, 4)}),
    "optional": (6, {"optional": (3, 4, 5)}),
    "together": (5, {"together": True}),
}


class FlexibleLab:
    """One problem of a family, with the true response of every allowed order. `growth` is for the antibiotics."""

    def __init__(self, family: str, seed: int, growth: Floats | None = None) -> None:
        size, settings = SETTINGS[family]
        self.problem = Problem(
            plain_factors(size), strategy="adaptive", max_runs=RUNS, stop_early=False, seed=seed, **settings
        )
        self.rng = np.random.default_rng([seed, 19, *family.encode()])
        self.orders = space_of(self.problem).enumerated
        places = places_of(self.orders).T
        truths = (
            _antibiotics(places, self.rng, growth)
            if family == "antibiotics"
            else _sum(family, places, self.rng)
        )
        self._truths = dict(zip(as_tuples(self.orders), truths.tolist(), strict=True))
        self._noise, self._best, self._mean = NOISE * truths.std(), truths.min(), truths.mean()

    def measure(self, order: Order) -> float:
        return float(self._truths[order] + self._noise * self.rng.standard_normal())

    def regret(self, order: Order) -> float:
        return float((self._truths[order] - self._best) / (self._mean - self._best))


def _sum(family: str, places: Ints, rng: np.random.Generator) -> Floats:
    size, used = places.shape[1], places != ABSENT
    presence = used @ (1.5 * rng.standard_normal(size))
    if family == "screening":
        return presence + (used * rng.standard_normal((size, size))[np.arange(size), places]).sum(axis=1)
    first, second = np.triu_indices(size, k=1)
    signs = np.sign(places[:, second] - places[:, first]) * (used[:, first] & used[:, second])
    precedence = signs @ rng.standard_normal(len(first))
    if family == "optional":
        return presence + precedence
    return precedence + (signs == 0) @ (1.5 * rng.standard_normal(len(first)))


def _antibiotics(places: Ints, rng: np.random.Generator, growth: Floats) -> Floats:
    """Return the mean growth under a ninth drug, after the genotypes have evolved under each drug of an order."""
    *drugs, last = growth[rng.choice(len(growth), 9, replace=False)]
    genotypes = np.arange(16)
    is_neighbour = np.isin(genotypes[:, None] ^ genotypes, (1, 2, 4, 8))
    moves = np.array([(rates - rates[:, None]).clip(0) * is_neighbour for rates in drugs])
    moves += (moves.sum(axis=2, keepdims=True) == 0) * np.eye(16)
    moves /= moves.sum(axis=2, keepdims=True)
    shares = np.full((len(places), 16), 1 / 16)
    for step in range(4):
        shares = np.einsum("og,ogh->oh", shares, moves[(places == step).argmax(axis=1)])
    return shares @ last


def _planner(lab: FlexibleLab) -> Order:
    return finish(lab.problem, lab.measure)[1].best.order


def _random_orders(lab: FlexibleLab) -> Order:
    return min(as_tuples(lab.rng.choice(lab.orders, RUNS, replace=False)), key=lab.measure)


def _optuna(lab: FlexibleLab) -> Order:
    """Search with a sort key for each factor, and flags for using it or joining it to the one before."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    problem, readings = lab.problem, []
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=problem.seed))
    for _ in range(RUNS):
        trial = study.ask()
        ranked = np.argsort([trial.suggest_float(f"key{factor}", 0, 1) for factor in range(problem.size)])
        times, step = np.full(problem.size, np.inf), 0
        for factor in ranked[: problem.factor_counts[1]].tolist():
            flag = partial(trial.suggest_categorical, choices=[False, True])
            step += not (problem.together and flag(f"joins{factor}"))
            if factor not in problem.optional or flag(f"used{factor}"):
                times[factor] = step
        [order] = as_tuples(orders_from_times(times[None]))
        readings.append((lab.measure(order), order))
        study.tell(trial, readings[-1][0])
    return min(readings)[1]


METHODS: dict[str, Callable[[FlexibleLab], Order]] = {
    "Random orders": _random_orders,
    **({"Optuna TPE": _optuna} if find_spec("optuna") else {}),
    "OofA Planner": _planner,
}


def _regret(method: str, growth: Floats | None, trial: tuple[str, int]) -> float:
    lab = FlexibleLab(*trial, growth)
    return lab.regret(METHODS[method](lab))


def read_growth(path: Path) -> Floats:
    """Read the growth rates [drug, genotype], with the genotypes in the sequence of their binary numbers."""
    with path.open(newline="") as file:
        return np.array([[float(row[f"g{one:04b}"]) for one in range(16)] for row in csv.DictReader(file)])


def regret(seeds: Sequence[int], antibiotics: Path | None) -> None:
    """Print the regret of each method. The antibiotics are left out unless their file is there."""
    growth = read_growth(antibiotics) if antibiotics and antibiotics.is_file() else None
    families = [family for family in SETTINGS if family != "antibiotics" or growth is not None]
    rows = []
    for method in METHODS:
        found = in_parallel(partial(_regret, method, growth), product(families, seeds), method)
        by_family = np.reshape(found, (len(families), -1))
        rows.append([method, *(f"{mean:.3f}" for mean in by_family.mean(axis=1)), mean_and_error(by_family)])
    show("Leaving factors out, and adding them together", ["Method", *families, "Mean"], rows)
