"""Labs in which each factor has an amount from 0 to 1, and the methods compared on them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from zlib import crc32

import numpy as np
from scipy.optimize import minimize

from benchmarks.planner.driver import finish
from benchmarks.planner.labs import NOISE, all_orders, plain_factors
from benchmarks.planner.peers import optuna_samplers
from benchmarks.planner.tables import mean_and_error, progress, share, show
from designs.planning import Problem, Recipe, Variable, predict
from designs.planning.arrays import Floats, Orders

Response = Callable[[Orders, Floats], Floats]
"""Takes orders and amounts[run, factor]. Smaller is better."""


def _signs(orders: Orders) -> Floats:
    """For each pair, ±1 by which comes first."""
    places = np.argsort(orders, axis=1)
    first, second = np.triu_indices(orders.shape[1], k=1)
    return np.sign(places[:, second] - places[:, first]).astype(float)


def separate(rng: np.random.Generator) -> Response:
    effects, weights, ideal = rng.standard_normal(10), rng.uniform(0.5, 1.5, 5), rng.uniform(0.1, 0.9, 5)
    return lambda orders, amounts: _signs(orders) @ effects + 10 * (amounts - ideal) ** 2 @ weights


def coupled(rng: np.random.Generator) -> Response:
    effects, weights, (first, last) = (
        rng.standard_normal((5, 5)),
        rng.uniform(0.5, 1.5, 5),
        rng.uniform(0.1, 0.9, (2, 5)),
    )

    def respond(orders: Orders, amounts: Floats) -> Floats:
        ideal = first + (last - first) * np.argsort(orders, axis=1) / 4
        return effects[orders, np.arange(5)].sum(axis=1) + 10 * (amounts - ideal) ** 2 @ weights

    return respond


def synergy(rng: np.random.Generator) -> Response:
    effects, weights = rng.standard_normal(10), rng.uniform(0.5, 1.5, 5)
    first, second = np.triu_indices(5, k=1)

    def respond(orders: Orders, amounts: Floats) -> Floats:
        doses = amounts / (amounts + 0.3)
        pairs = _signs(orders) * doses[:, first] * doses[:, second]
        return 2 * pairs @ effects - 3 * doses @ weights + 2 * (amounts**2).sum(axis=1)

    return respond


def four_operations(rng: np.random.Generator) -> Response:
    """After Xiao, Wang, Mandal and Deng (JASA 119, 2024). The result is maximised, so this is its negative."""

    def respond(orders: Orders, amounts: Floats) -> Floats:
        a, b, c, d = amounts.T
        total = np.full(len(orders), 20.0)
        for step in orders.T:
            added, taken = total + 1 + 10 * np.sin(2 * np.pi * a), total - 2 - 10 * (b - 0.4) ** 2
            total = np.choose(step, [added, taken, total * (3 + c), total / (4 - d)])
        return -total

    return respond


FAMILIES = {family.__name__: family for family in (separate, coupled, synergy)}


@dataclass
class RecipeLab:
    family: str
    seed: int
    noisy: bool = False

    def __post_init__(self) -> None:
        self._rng = np.random.default_rng([self.seed, crc32(self.family.encode())])
        self.respond = FAMILIES.get(self.family, four_operations)(self._rng)
        self.size, self.runs = (5, 40) if self.family in FAMILIES else (4, 31)
        self.orders, self.amounts = (
            self._rng.choice(all_orders(self.size), 6000),
            self._rng.random((6000, self.size)),
        )
        self._sample = self.respond(self.orders, self.amounts)

    def truth(self, recipe: Recipe) -> float:
        return float(self.respond(np.array([recipe[: self.size]]), np.array([recipe[self.size :]]))[0])

    def measure(self, recipe: Recipe) -> float:
        return self.truth(recipe) + self.noisy * NOISE * float(
            self._sample.std() * self._rng.standard_normal()
        )

    def regret(self, recipe: Recipe) -> float:
        return max(0.0, self.truth(recipe) - self.best) / float(self._sample.mean() - self.best)

    @cached_property
    def best(self) -> float:
        """Every order's amounts by coordinate descent from two starts, and the best of them polished."""
        orders = np.repeat(all_orders(self.size), 2, axis=0)
        amounts, grid = np.tile([[0.3], [0.8]], (len(orders) // 2, self.size)), np.linspace(0, 1, 21)
        for factor in list(range(self.size)) * 3:
            trials = np.repeat(amounts, len(grid), axis=0)
            trials[:, factor] = np.tile(grid, len(orders))
            values = self.respond(np.repeat(orders, len(grid), axis=0), trials).reshape(len(orders), -1)
            amounts[:, factor] = grid[values.argmin(axis=1)]
        return min(
            minimize(
                lambda x, row=row: self.truth((*orders[row], *x)), amounts[row], bounds=[(0, 1)] * self.size
            ).fun
            for row in np.argsort(values.min(axis=1))[:6]
        )

    def problem(self, **settings: object) -> Problem:
        variables = tuple(Variable(f"x{factor + 1}", (0, 1), factor=factor) for factor in range(self.size))
        details = {
            "strategy": "adaptive",
            "max_runs": self.runs,
            "stop_early": False,
            "seed": self.seed,
        } | settings
        return Problem(plain_factors(self.size), variables=variables, **details)  # type: ignore[arg-type]


def planner(lab: RecipeLab) -> Recipe:
    best = finish(lab.problem(), lab.measure)[1].best
    assert best
    return best.recipe


def random_search(lab: RecipeLab) -> Recipe:
    return min(_random_recipes(lab, lab.runs), key=lab.measure)


def optuna(sampler: str) -> Callable[[RecipeLab], Recipe]:
    """Default settings, on a sort key and an amount for each factor."""

    def search(lab: RecipeLab) -> Recipe:
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        study, recipes = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=lab.seed)), []
        for _ in range(lab.runs):
            trial = study.ask()
            keys, amounts = (
                [trial.suggest_float(f"{kind}{n}", 0, 1) for n in range(lab.size)] for kind in "kx"
            )
            recipes.append((*np.argsort(keys).tolist(), *amounts))
            study.tell(trial, lab.measure(recipes[-1]))
        return recipes[study.best_trial.number]

    return search


def regret(seeds: Sequence[int]) -> None:
    methods = {"Random search": random_search}
    methods |= {name: optuna(sampler) for name, sampler in optuna_samplers().items()}
    rows = []
    for name, method in (methods | {"OofA Planner": planner}).items():
        # Optuna's Gaussian process takes longest by far.
        some = seeds[: max(1, len(seeds) // 4)] if name == "Optuna GP" else seeds
        cells = []
        for noisy in (False, True):
            labs = [RecipeLab(family, seed, noisy) for family, seed in product(FAMILIES, some)]
            found = [lab.regret(method(lab)) for lab in progress(labs, f"Amounts, {name}")]
            by_family = ", ".join(
                f"{mean:.3f}" for mean in np.reshape(found, (len(FAMILIES), -1)).mean(axis=1)
            )
            cells.append(f"{mean_and_error(found)} ({by_family})")
        labs = [RecipeLab("four operations", seed) for seed in some]
        cells.append(f"{np.median([-lab.truth(method(lab)) for lab in progress(labs, name)]):.1f}")
        rows.append([name, len(some), *cells])
    show("Amounts together with order", ["Method", "Seeds", "Exact", "Noisy", "Four operations"], rows)


def claims(seeds: Sequence[int]) -> None:
    rows = []
    for noisy in (False, True):
        right, covered = [], []
        for family, seed in progress(product(FAMILIES, seeds), "Claims with amounts"):
            lab = RecipeLab(family, seed, noisy)
            problem = lab.problem(stop_early=True, max_runs=60, batch_size=4)
            history, step = finish(problem, lab.measure)
            if step.best and step.basis == "converged":
                right.append(lab.truth(step.best.recipe) - lab.best <= (step.tolerance or 0))
            recipes = _random_recipes(lab, 100)
            intervals = [one.interval for one in predict(problem, history, recipes)]
            covered += [
                low <= lab.truth(one) <= high for one, (low, high) in zip(recipes, intervals, strict=True)
            ]
        rows.append(["Noisy" if noisy else "Exact", share(right), f"{np.mean(covered):.0%}"])
    show("Claims with amounts", ["Labs", "Converged and right", "Coverage"], rows)


def _random_recipes(lab: RecipeLab, count: int) -> list[Recipe]:
    return [
        (*order, *amounts)
        for order, amounts in zip(lab.orders[:count].tolist(), lab.amounts.tolist(), strict=False)
    ]
