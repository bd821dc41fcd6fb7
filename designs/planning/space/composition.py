"""Which factors a run may use, and which may share a step: the orders of a flexible problem, before its constraints."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, combinations, islice
from math import comb, factorial

import numpy as np

from designs.planning.arrays import Floats, Ints, Mask, Orders
from designs.planning.problem import Problem
from designs.planning.space.places import ABSENT, orders_from_times, times_of
from designs.planning.steps import order_from_steps

JOINING = (0.0, 0.7)
"""The range of the chance, drawn anew for each random order, that a factor joins the step before it."""


@dataclass(frozen=True)
class Composition:
    size: int
    required: tuple[int, ...]
    optional: tuple[int, ...]
    """A factor that is neither required nor optional is never used."""
    fewest: int
    most: int
    joinable: tuple[int, ...]

    @classmethod
    def of(cls, problem: Problem) -> "Composition | None":
        """Return the problem's composition, or None if every run has every factor in a step of its own."""
        if not problem.is_flexible:
            return None
        optional, (fewest, most) = problem.optional_factors, problem.factor_counts
        required = tuple(factor for factor in range(problem.size) if factor not in optional)
        return cls(
            problem.size, required, optional, max(fewest, len(required)), most, problem.joinable_factors
        )

    def with_only(self, factors: tuple[int, ...]) -> "Composition":
        """Return the composition whose orders all use exactly these factors."""
        return replace(self, required=factors, optional=(), fewest=len(factors), most=len(factors))

    def faults(self, places: Ints) -> Ints:
        """Count the ways in which each order, given as `places[factor, order]`, departs from the composition."""
        used, factors = places != ABSENT, np.arange(self.size)
        counts = used.sum(axis=0)
        faults = (self.fewest - counts).clip(0) + (counts - self.most).clip(0)
        faults += (~used[list(self.required)]).sum(axis=0)
        faults += used[~np.isin(factors, self.required + self.optional)].sum(axis=0)
        step_sizes = np.zeros((self.size + 1, places.shape[1]), dtype=np.intp)
        np.add.at(step_sizes, (places, np.arange(places.shape[1])), 1)
        shares = used & (np.take_along_axis(step_sizes, places, axis=0) > 1)
        return np.asarray(faults + shares[~self._is_joinable].sum(axis=0))

    def sample(self, rng: np.random.Generator, count: int) -> Orders:
        """Return random orders. Each number of factors is equally likely."""
        lots = np.full((count, self.size), np.inf)
        lots[:, list(self.optional)] = rng.random((count, len(self.optional)))
        lots[:, list(self.required)] = -1
        used = lots.argsort(axis=1).argsort(axis=1) < rng.integers(self.fewest, self.most + 1, (count, 1))
        factors = np.where(used, rng.random(used.shape), np.inf).argsort(axis=1)
        may_join = self._is_joinable[factors]
        joins = rng.random(used.shape) < rng.uniform(*JOINING, (count, 1))
        joins[:, 1:] &= may_join[:, 1:] & may_join[:, :-1]
        times = np.empty(used.shape)
        np.put_along_axis(times, factors, np.cumsum(~joins, axis=1), axis=1)
        return orders_from_times(np.where(used, times, np.inf))

    def perturbed(self, orders: Orders, rng: np.random.Generator) -> Orders:
        """Return each order after one random change, which need not be allowed.

        A factor moves to a new step, joins one or is dropped, or it changes places with a factor that may be unused.
        """
        times, rows = times_of(orders), np.arange(len(orders))
        used = np.isfinite(times)
        some_used = (used * rng.uniform(1, 2, used.shape)).argmax(axis=1)
        anyone = rng.choice(self.required + self.optional, len(orders))
        count_varies = self.fewest < self.most
        chances = np.array([1.0, 1.0, bool(self.joinable), count_varies / 2, count_varies / 2])
        is_swap, _, is_join, is_drop, is_add = np.eye(5, dtype=bool)[
            :, rng.choice(5, len(orders), p=chances / chances.sum())
        ]
        steps = np.where(used, times, -1).max(axis=1) + 1
        new_times = np.floor(rng.random(len(orders)) * (steps + ~is_join)) - 0.5 * ~is_join
        new_times = np.where(is_swap, times[rows, anyone], np.where(is_drop, np.inf, new_times))
        times[rows[is_swap], anyone[is_swap]] = times[rows, some_used][is_swap]
        times[rows, np.where(is_add, anyone, some_used)] = new_times
        return orders_from_times(times)

    def placings(self, order: Ints, factor: int) -> Orders:
        """Return the orders, allowed or not, that differ only in when this factor goes in. The last omits it."""
        [times] = times_of(order[None])
        last = np.where(np.isfinite(times), times, 0).max()
        options = np.append(np.arange(-0.5, last + 1, 0.5 if factor in self.joinable else 1), np.inf)
        return orders_from_times(_with_times(times, factor, options))

    def neighbours(self, order: Ints) -> Orders:
        """Return the orders, allowed or not, in which one factor has moved, come or gone, or two have swapped."""
        possible = self.required + self.optional
        pairs = np.array(list(combinations(possible, 2)), dtype=np.intp).reshape(-1, 2)
        swapped = np.repeat(times_of(order[None]), len(pairs), axis=0)
        np.put_along_axis(swapped, pairs, np.take_along_axis(swapped, pairs[:, ::-1], axis=1), axis=1)
        found = np.vstack([orders_from_times(swapped), *(self.placings(order, one) for one in possible)])
        return np.unique(found[(found != order).any(axis=1)], axis=0)

    def everything(self, most: int) -> Orders | None:
        """Return every order, or None if there are more than `most`."""
        counts = range(self.fewest - len(self.required), self.most - len(self.required) + 1)
        if (
            sum(comb(len(self.optional), more) * factorial(len(self.required) + more) for more in counts)
            > most
        ):
            return None
        sets = (self.required + chosen for more in counts for chosen in combinations(self.optional, more))
        found = list(islice(chain.from_iterable(map(self._sequences, sets)), most + 1))
        return (
            np.array([order_from_steps(steps, self.size) for steps in found]) if len(found) <= most else None
        )

    @property
    def _is_joinable(self) -> Mask:
        return np.isin(np.arange(self.size), self.joinable)

    def _sequences(self, factors: tuple[int, ...]) -> Iterator[list[tuple[int, ...]]]:
        """Yield every way to add these factors in steps."""
        if not factors:
            yield []
        joinable = [factor for factor in factors if factor in self.joinable]
        groups = (combinations(joinable, count) for count in range(2, len(joinable) + 1))
        for first in chain(combinations(factors, 1), *groups):
            for rest in self._sequences(tuple(factor for factor in factors if factor not in first)):
                yield [first, *rest]


def _with_times(times: Floats, factor: int, options: Floats) -> Floats:
    changed = np.tile(times, (len(options), 1))
    changed[:, factor] = options
    return changed
