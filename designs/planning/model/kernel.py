"""How alike two orders should respond, under each of several explanations.

The parts are the linear terms, and then five that no table can express:

- `context`: what a factor does depends on which others are already in.
- `between`: what a factor does depends on which others it lies between.
- `resemblance`: orders that agree on most pairs respond alike (the Mallows kernel).
- `mirror`: likewise, where an order and its reverse respond alike.
- `quirk`: what belongs to one order alone, so that a response which fits no part is not called noise.

Each part is scaled to a variance of 1 over random orders.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from designs.planning.arrays import Floats, Ints, Mask, Orders
from designs.planning.lazy import lazy
from designs.planning.model.features import Term, all_terms, plain_terms
from designs.planning.problem import Factor, Order, Problem, Shape
from designs.planning.space.tables import AHEAD, STEP, layout, tabulate, tabulate_any

NONLINEAR_FAVOUR = {"context": -0.1, "between": -0.2, "resemblance": -0.6, "mirror": -0.2, "quirk": -1.2}
"""How readily the prior gives each weight. More finds such responses sooner, and plainer ones later."""
CONTEXT_DECAY = 0.8
RESEMBLANCE_DECAY = 2.0
"""Faster decays fit rougher responses, and carry less from one order to the next."""
MAX_DENSE = 12
"""Up to this many factors, dense products are quicker than sparse ones."""
VAGUE = 100.0
"""The prior variance of the mean response, and of what a step costs on average."""
ENTRIES_AT_ONCE = 500_000
"""Of each table while encoding, which bounds the memory."""


class Standout(NamedTuple):
    """One effect of a linear term."""

    term: str
    column: int


@dataclass(frozen=True)
class Encoded:
    """Orders in the form that the kernel compares."""

    features: list[Floats]
    """For each linear term, [order, effect]."""
    ahead: Floats
    """[factor, order, other factor]; all 0 for a partial order."""
    missing: Floats
    """The share of the factors that each order leaves out."""

    def __len__(self) -> int:
        return len(self.missing)

    def __getitem__(self, rows: Ints | slice) -> "Encoded":
        return Encoded([block[rows] for block in self.features], self.ahead[:, rows], self.missing[rows])


class Kernel:
    def __init__(self, size: int, shape: Shape, terms: list[Term], nonlinear: Sequence[str]) -> None:
        self.size = size
        self.shape = shape
        reference = np.random.default_rng(0).permuted(np.tile(np.arange(size), (200, 1)), axis=1)
        tables = tabulate(reference, shape)
        self.terms: list[Term] = []
        self._variances = {}
        for term in terms:
            variances = (tables[term.table] @ term.basis).var(axis=0)
            variance = variances.sum()
            # A loop of three has the same neighbours either way round.
            if variance > 1e-12:
                basis = term.basis / np.sqrt(variance)
                if size <= MAX_DENSE and isinstance(basis, sparse.csr_array):
                    basis = basis.toarray()
                self.terms.append(replace(term, basis=basis))
                self._variances[term.name] = variances[variances > 0].mean() / variance
        self.standouts: Sequence[Standout] = ()
        self.standout_log_prior = 0.0
        self._nonlinear = list(nonlinear)
        self._length = float((layout(size, shape)[AHEAD] ** 2).sum())
        sample = self.encode(reference[:40])
        # In a loop of three, every order is like every other in some of these ways.
        self._peaks = 1 / np.maximum(1 - self._likeness(sample[:20], sample[20:]).mean(axis=(1, 2)), 0.2)

    @property
    def names(self) -> list[str]:
        return [term.name for term in self.terms] + self._nonlinear

    @property
    def favour(self) -> Floats:
        return np.array([term.favour for term in self.terms] + [NONLINEAR_FAVOUR[n] for n in self._nonlinear])

    @lazy
    def standout_shares(self) -> Floats:
        """How the standouts' weight divides among the parts."""
        names = [f"{standout.term} standouts" for standout in self.standouts]
        return np.array([names.count(name) / len(names) for name in self.names])

    def with_standouts(self, standouts: Sequence[Standout], log_prior: float = 0.0) -> "Kernel":
        """With more terms, which hold just these effects and do not compete with the others for weight."""
        if not standouts:
            return self
        kernel = copy(self)
        kernel.standouts, kernel.standout_log_prior, kernel.terms = standouts, log_prior, list(self.terms)
        for term in self.terms:
            if columns := [standout.column for standout in standouts if standout.term == term.name]:
                basis = term.basis[:, columns] / np.sqrt(len(columns) * self._variances[term.name])
                kernel.terms.append(Term(f"{term.name} standouts", term.table, basis, -np.inf))
        return kernel

    def encode(self, orders: Orders) -> Encoded:
        return self._encoded(tabulate(orders, self.shape), np.zeros(len(orders)))

    def encode_any(self, orders: Sequence[Order]) -> Encoded:
        """Orders of which some may be partial, however many."""
        missing = np.array([1 - len(order) / self.size for order in orders])
        stride = ENTRIES_AT_ONCE // self.size**2
        if len(orders) <= stride:
            return self._encoded(tabulate_any(orders, self.size, self.shape), missing)
        features = [np.empty((len(orders), term.basis.shape[1])) for term in self.terms]
        ahead = np.empty((self.size, len(orders), self.size))
        for rows in (slice(start, start + stride) for start in range(0, len(orders), stride)):
            some = self.encode_any(orders[rows])
            ahead[:, rows] = some.ahead
            for whole, block in zip(features, some.features, strict=True):
                whole[rows] = block
        return Encoded(features, ahead, missing)

    def _encoded(self, tables: Floats, missing: Floats) -> Encoded:
        ahead = tables[AHEAD].reshape(-1, self.size, self.size).transpose(1, 0, 2).copy()
        return Encoded([tables[term.table] @ term.basis for term in self.terms], ahead, missing)

    def between(self, one: Encoded, other: Encoded, needed: Mask | None = None) -> Floats:
        """The covariance under each part, indexed [part, one, other]. Terms that are not `needed` are 0."""
        parts = np.zeros((len(self.names), len(one), len(other)))
        for index, (left, right) in enumerate(zip(one.features, other.features, strict=True)):
            if needed is None or needed[index]:
                np.matmul(left, right.T, out=parts[index])
        if needed is None or needed[len(self.terms) :].any():
            parts[len(self.terms) :] = self._likeness(one, other) * self._peaks[:, None, None]
        return parts

    def own(self, orders: Encoded) -> Floats:
        """The variance of full orders under each part, indexed [part, order]."""
        linear = [np.einsum("ij,ij->i", block, block) for block in orders.features]
        return np.vstack([*linear, np.outer(self._peaks, np.ones(len(orders)))])

    def level(self, one: Encoded, other: Encoded) -> Floats:
        """The covariance that comes from not knowing the mean response, whatever the weights."""
        return VAGUE * (1 + self.size * np.outer(one.missing, other.missing))

    def step_share(self, weights: Floats) -> float:
        """How much of the weight lies on sums of steps."""
        steps = [index for index, term in enumerate(self.terms) if term.table == STEP]
        return float(weights[:, steps].sum(axis=1).mean())

    def _likeness(self, one: Encoded, other: Encoded) -> Floats:
        agreement, context, between = np.zeros((3, len(one), len(other)))
        for left, right in zip(one.ahead, other.ahead, strict=True):
            shared = left @ right.T / self._length
            agreement += shared
            if "context" in self._nonlinear:
                context += np.exp(CONTEXT_DECAY * (self.size * shared - 1))
                between += shared * shared
        parts = {
            "context": context / self.size,
            "between": between * self.size,
            "resemblance": np.exp(RESEMBLANCE_DECAY * (agreement - 1)),
            "mirror": (np.cosh(agreement) - 1) / (np.cosh(1) - 1),
            "quirk": agreement > 1 - 1e-9,
        }
        both_full = np.outer(one.missing == 0, other.missing == 0)
        return np.array([parts[name] * both_full for name in self._nonlinear], dtype=float)


def kernel_of(problem: Problem, *, plain: bool = False) -> Kernel:
    """The planner's kernel, or the plain one whose effects can be put into words."""
    properties = tuple(tuple(sorted(factor.properties.items())) for factor in problem.factors)
    return _cached_kernel(properties, problem.shape, plain)


@lru_cache(maxsize=16)
def _cached_kernel(
    properties: tuple[tuple[tuple[str, float], ...], ...], shape: Shape, plain: bool
) -> Kernel:
    problem = Problem(tuple(Factor("", dict(items)) for items in properties), shape=shape)
    if plain:
        return Kernel(problem.size, shape, plain_terms(problem), ["quirk"])
    return Kernel(problem.size, shape, all_terms(problem), list(NONLINEAR_FAVOUR))
