"""Simulated labs with known optima. The planner sees only their readings."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import permutations
from zlib import crc32

import numpy as np

from designs.planning import Factor, Order
from designs.planning.arrays import Floats, Orders

Response = Callable[[Orders], Floats]
"""The true responses of orders of one length. Smaller is better."""
Family = Callable[[np.random.Generator, int], Response]
NOISE = 0.2


def steps(costs: Floats, *, closed: bool = False) -> Response:
    if closed:
        return lambda orders: costs[orders, np.roll(orders, -1, axis=1)].sum(axis=1)
    return lambda orders: costs[orders[:, :-1], orders[:, 1:]].sum(axis=1)


def distances(points: Floats) -> Floats:
    return np.linalg.norm(points[:, None] - points[None], axis=2)


def route(rng: np.random.Generator, size: int) -> Response:
    return steps(distances(rng.random((size, 2))))


def changeover(rng: np.random.Generator, size: int) -> Response:
    return steps(rng.random((size, size)))


def _pairwise(effects: Floats, taper: float = 0.0) -> Response:
    signed = np.triu(effects, 1) - np.triu(effects, 1).T

    def respond(orders: Orders) -> Floats:
        first, second = np.triu_indices(orders.shape[1], k=1)
        return signed[orders[:, first], orders[:, second]] @ (second - first) ** -taper

    return respond


def precedence(rng: np.random.Generator, size: int) -> Response:
    return _pairwise(rng.standard_normal((size, size)))


def position(rng: np.random.Generator, size: int) -> Response:
    effects = rng.standard_normal((size, size))
    return lambda orders: effects[orders, np.arange(orders.shape[1])].sum(axis=1)


def scheduling(rng: np.random.Generator, size: int) -> Response:
    times, weights = rng.chisquare(1, (2, size)) + 0.1
    return lambda orders: (weights[orders] * times[orders].cumsum(axis=1) ** 2).sum(axis=1)


def _standardised(family: Family, rng: np.random.Generator, size: int) -> Response:
    respond = family(rng, size)
    sample = respond(rng.permuted(np.tile(np.arange(size), (2000, 1)), axis=1))
    return lambda orders: (respond(orders) - sample.mean()) / sample.std()


def mixed(rng: np.random.Generator, size: int) -> Response:
    """Equal parts of route, precedence and position."""
    parts = [_standardised(family, rng, size) for family in (route, precedence, position)]
    return lambda orders: np.sum([part(orders) for part in parts], axis=0)


def skewed(rng: np.random.Generator, size: int) -> Response:
    """The exponential of a precedence response, with its long tail at the good end."""
    inner = _standardised(precedence, rng, size)
    return lambda orders: -np.exp(0.8 * inner(orders))


def tapered(rng: np.random.Generator, size: int) -> Response:
    """Precedence effects that fade as 1 / distance."""
    return _pairwise(rng.standard_normal((size, size)), taper=1.0)


def interactions(rng: np.random.Generator, size: int) -> Response:
    """A few precedence effects, and as many products of two of them."""
    pairs = np.array([rng.choice(size, 2, replace=False) for _ in range(size)])
    main, joint = rng.standard_normal((2, size))

    def respond(orders: Orders) -> Floats:
        places = np.argsort(orders, axis=1)
        signs = np.sign(places[:, pairs[:, 0]] - places[:, pairs[:, 1]])
        return signs @ main + (signs * np.roll(signs, 1, axis=1)) @ joint

    return respond


def flow_shop(rng: np.random.Generator, size: int) -> Response:
    """The time until every job has passed four machines."""
    times = rng.uniform(1, 99, (size, 4))

    def respond(orders: Orders) -> Floats:
        free = np.zeros((len(orders), 5))
        for jobs in orders.T:
            for machine in range(4):
                free[:, machine + 1] = free[:, machine : machine + 2].max(axis=1) + times[jobs, machine]
        return free[:, -1]

    return respond


FAMILIES: dict[str, Family] = {f.__name__: f for f in (route, changeover, precedence, position, scheduling)}
OTHER_FAMILIES: dict[str, Family] = {f.__name__: f for f in (mixed, skewed, tapered, interactions, flow_shop)}


@cache
def all_orders(size: int) -> Orders:
    return np.array(list(permutations(range(size))))


def plain_factors(size: int) -> tuple[Factor, ...]:
    return tuple(Factor(f"F{number}") for number in range(1, size + 1))


@dataclass
class Lab:
    """One problem of a family, small enough to list all its orders."""

    family: str
    size: int
    seed: int
    noisy: bool = False
    typo: bool = False
    """Whether one of the first readings has its decimal point in the wrong place."""

    def __post_init__(self) -> None:
        self._rng = np.random.default_rng([self.seed, self.size, crc32(self.family.encode())])
        self.respond = (FAMILIES | OTHER_FAMILIES)[self.family](self._rng, self.size)
        self._until_typo = int(self._rng.integers(2 * self.size))

    @cached_property
    def truths(self) -> Floats:
        return self.respond(all_orders(self.size))

    @cached_property
    def noise_sd(self) -> float:
        return NOISE * float(self.truths.std()) if self.noisy else 0.0

    def truth(self, order: Order) -> float:
        return float(self.respond(np.array([order]))[0])

    def measure(self, order: Order) -> float:
        reading = self.truth(order) + self.noise_sd * self._rng.standard_normal()
        self._until_typo -= 1
        return reading * 10 if self.typo and self._until_typo == -1 else reading

    def regret(self, order: Order) -> float:
        best = self.truths.min()
        return max(0.0, float((self.truth(order) - best) / (self.truths.mean() - best)))
