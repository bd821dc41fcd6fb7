"""The methods compared. Each yields its recommended order after every run, or None while it has none."""

from collections.abc import Callable, Iterator
from importlib.util import find_spec
from itertools import islice

import numpy as np
from scipy.linalg import solve_triangular

from benchmarks.planner.driver import Measure, rounds
from benchmarks.planner.labs import all_orders, plain_factors
from designs.planning import Order, Problem
from designs.planning.arrays import Floats, Orders, as_tuples
from designs.planning.fixed.efficiency import model_matrix
from designs.planning.model.objective import Objective
from designs.planning.space.moves import moves

Method = Callable[[int, int, Measure, int], Iterator[Order | None]]
"""Takes the number of factors, the number of runs, the lab and a seed. Smaller responses are better."""


def planner(size: int, runs: int, measure: Measure, seed: int) -> Iterator[Order | None]:
    problem = Problem(plain_factors(size), strategy="adaptive", max_runs=runs, stop_early=False, seed=seed)
    for _, step in islice(rounds(problem, measure), 1, None):
        yield step.best.order if step.best else None


def random_orders(size: int, runs: int, measure: Measure, seed: int) -> Iterator[Order | None]:
    readings: dict[Order, float] = {}
    for order in as_tuples(np.random.default_rng(seed).choice(all_orders(size), runs, replace=False)):
        readings[order] = measure(order)
        yield min(readings, key=readings.__getitem__)


def optuna_tpe(size: int, runs: int, measure: Measure, seed: int) -> Iterator[Order | None]:
    """Default settings, on one sort key for each factor."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    orders = []
    for _ in range(runs):
        trial = study.ask()
        keys = [trial.suggest_float(f"key{factor}", 0, 1) for factor in range(size)]
        orders.append(tuple(np.argsort(keys).tolist()))
        study.tell(trial, measure(orders[-1]))
        yield orders[study.best_trial.number]


def mallows(size: int, runs: int, measure: Measure, seed: int) -> Iterator[Order | None]:
    """A Gaussian process with the Mallows kernel and expected improvement, after `size` random orders."""
    rng = np.random.default_rng(seed)
    orders = rng.choice(all_orders(size), size, replace=False)
    values: list[float] = []
    for run in range(runs):
        values.append(measure(as_tuples(orders)[run]))
        if len(values) < size:
            yield as_tuples(orders)[int(np.argmin(values))]
            continue
        process = _Mallows(orders, np.array(values))
        yield as_tuples(orders)[int(process.fitted.argmin())]
        if size <= 6:
            pool = all_orders(size)
        else:
            near = orders[np.argsort(process.fitted)[:3]][:, moves(size)].reshape(-1, size)
            pool = np.vstack([near, rng.choice(all_orders(size), 300)])
            for _ in range(3):
                best = pool[process.improvement(pool).argmax()]
                pool = np.vstack([best, best[moves(size)]])
        orders = np.vstack([orders, pool[process.improvement(pool).argmax()]])


class _Mallows:
    """Its decay and its noise are those of a grid with the highest marginal likelihood."""

    def __init__(self, orders: Orders, values: Floats) -> None:
        self._signs = model_matrix(orders, "pwo", "path")[:, 1:]
        scores = (values - values.mean()) / (values.std() or 1.0)
        discord = self._discord(orders)
        fits = []
        for decay in (0.5, 1, 2, 4, 8, 16):
            for noise in (1e-5, 1e-3, 0.02, 0.1, 0.5):
                factor = np.linalg.cholesky(np.exp(-decay * discord) + noise * np.eye(len(orders)))
                whitened = solve_triangular(factor, scores, lower=True, check_finite=False)
                scale = (whitened**2).mean() + 1e-12
                cost = len(orders) / 2 * np.log(scale) + np.log(factor.diagonal()).sum()
                fits.append((cost, decay, factor, whitened, scale))
        _, self._decay, self._factor, self._whitened, self._scale = min(fits, key=lambda fit: fit[0])
        self.fitted = self._predict(orders)[0]

    def improvement(self, orders: Orders) -> Floats:
        gain = Objective(1, None).improvement(*self._predict(orders), self.fitted.min())
        return np.where(self._discord(orders).min(axis=1) > 0, gain, -1)

    def _discord(self, orders: Orders) -> Floats:
        return (1 - model_matrix(orders, "pwo", "path")[:, 1:] @ self._signs.T / self._signs.shape[1]) / 2

    def _predict(self, orders: Orders) -> tuple[Floats, Floats]:
        explained = solve_triangular(self._factor, np.exp(-self._decay * self._discord(orders)).T, lower=True)
        variance = np.maximum(1 - (explained**2).sum(axis=0), 1e-12)
        return self._whitened @ explained, np.sqrt(variance * self._scale)


def optuna_samplers() -> dict[str, str]:
    """Those that are installed, by their names in the tables."""
    needs = {"TPE": ["optuna"], "GP": ["optuna", "torch"]}
    return {f"Optuna {name}": f"{name}Sampler" for name in needs if all(map(find_spec, needs[name]))}


def methods() -> dict[str, Method]:
    found: dict[str, Method] = {"Random orders": random_orders}
    if find_spec("optuna"):
        found["Optuna TPE"] = optuna_tpe
    return found | {"Mallows process": mallows, "OofA Planner": planner}
