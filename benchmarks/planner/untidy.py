"""Labs as they really are: days that differ, drift, runs that fail, and coarse or censored readings."""

import csv
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.special import expit, ndtr

from benchmarks.planner.labs import Lab, Response, all_orders
from designs.planning import Order
from designs.planning.arrays import Floats, Mask, Orders

MEASURED = Path(__file__).with_name("measured")
TABLES = sorted(path.stem for path in MEASURED.glob("*.csv"))


@dataclass(frozen=True)
class Conditions:
    """Noise, shifts and drift are in SDs of the response over all orders."""

    runs: int = 24
    """Attempts, where some fail."""
    noise: float = 0.2
    batch: int = 1
    day: int = 6
    shift: float = 0.0
    """The SD of what each `day` of that many runs adds. The planner is told the block, and no more."""
    drift: float = 0.0
    """From the first run to the last, up for odd seeds and down for even ones."""
    effect: bool = True
    fails: bool = False
    """Whether every order with one factor before another gives no response."""
    censored: float = 0.0
    """The share of the worst orders that lie beyond the instrument's limit."""
    recorded_as: str = "number"
    """Or `pass_fail`, `score` or `count`."""
    told: dict[str, object] = field(default_factory=dict)
    """Settings of the experiment."""


@dataclass(frozen=True)
class Reading:
    value: float
    censored: bool = False
    block: str | None = None


class UntidyLab:
    """Six factors. `family` is one of the simulated ones, or a measured table. Smaller is better."""

    size = 6

    def __init__(self, family: str, seed: int, conditions: Conditions) -> None:
        self.seed, self.conditions = seed, conditions
        self._rng = np.random.default_rng([seed, *family.encode()])
        self._respond = _table(family) if family in TABLES else _standardised(Lab(family, self.size, seed))
        self._pair = self._rng.choice(self.size, 2, replace=False)
        self._shifts = conditions.shift * self._rng.standard_normal(conditions.runs)
        self._done = self.failures = 0

    def measure(self, order: Order) -> Reading | None:
        """None if the run fails."""
        conditions, rng = self.conditions, self._rng
        day, progress = self._done // conditions.day, self._done / (conditions.runs - 1) - 0.5
        self._done += 1
        if not self._works(np.array([order]))[0]:
            self.failures += 1
            return None
        level = float(self._levels(np.array([order]))[0]) + self._shifts[day]
        level += conditions.drift * progress * (1 if self.seed % 2 else -1)
        noisy = level + conditions.noise * rng.standard_normal()
        value = {
            "number": lambda: noisy,
            "pass_fail": lambda: rng.random() > expit(1.5 - level),
            "score": lambda: np.clip(round(3 + noisy), 1, 5),
            "count": lambda: rng.poisson(_rate(level)),
        }[conditions.recorded_as]()
        block = f"Day {day + 1}" if conditions.shift else None
        return Reading(float(min(value, self._limit)), bool(value > self._limit), block)

    def truths(self, orders: Orders) -> Floats:
        """What these orders are recorded as on average, on an average day and with no limit."""
        levels = self._levels(orders)
        match self.conditions.recorded_as:
            case "pass_fail":
                return np.asarray(expit(levels - 1.5))
            case "score":
                return 1 + ndtr((levels[:, None] - np.arange(-1.5, 2)) / self.conditions.noise).sum(axis=1)
            case "count":
                return _rate(levels)
        return levels

    def shortfall(self, order: Order) -> float:
        return float(self.truths(np.array([order]))[0] - self._possible.min())

    def regret(self, order: Order | None) -> float:
        """Against the orders that work. Having none to recommend counts as an average one."""
        if order is None or not self._works(np.array([order]))[0]:
            return 1.0
        return self.shortfall(order) / float(self._possible.mean() - self._possible.min())

    def _levels(self, orders: Orders) -> Floats:
        return self._respond(orders) * self.conditions.effect

    def _works(self, orders: Orders) -> Mask:
        first, second = np.argsort(orders, axis=1)[:, self._pair].T
        return np.asarray((first > second) | (not self.conditions.fails))

    @cached_property
    def _possible(self) -> Floats:
        orders = all_orders(self.size)
        return self.truths(orders[self._works(orders)])

    @cached_property
    def _limit(self) -> float:
        share = self.conditions.censored
        return float(np.quantile(self._possible, 1 - share)) if share else np.inf


def _rate(levels: Floats | float) -> Floats:
    return np.asarray(2 * np.exp(0.6 * np.clip(levels, -3, 3)))


def _standardised(lab: Lab) -> Response:
    centre, spread = lab.truths.mean(), lab.truths.std()
    return lambda orders: (lab.respond(orders) - centre) / spread


def _table(name: str) -> Response:
    with (MEASURED / f"{name}.csv").open(newline="") as file:
        table = {tuple(map(int, row["order"])): float(row["response"]) for row in csv.DictReader(file)}
    return lambda orders: np.array([table[tuple(order)] for order in orders.tolist()])
