"""How alike two recipes should respond, under each of several explanations.

The parts are the linear terms, and then three that no table can express:

- `context`: what a factor does depends on which others are already in.
- `resemblance`: orders that agree on most pairs respond alike (the Mallows kernel).
- `quirk`: what belongs to one order alone, so that a response which fits no part is not called noise.

Variables and earlier experiments bring further parts, as an `Extension`. `quirk` stays the last. Each part is scaled
to a variance of about 1 over random recipes.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from designs.planning.arrays import Floats, Ints, Mask, Recipes, orders_of
from designs.planning.lazy import lazy
from designs.planning.model.amounts import Amounts
from designs.planning.model.features import Term, all_terms
from designs.planning.problem import Factor, Problem, Recipe, Shape, Variable
from designs.planning.space.tables import AHEAD, STEP, layout, tabulate, tabulate_any

Properties = tuple[tuple[tuple[str, float], ...], ...]
"""Of each factor, in a form that can be a key."""

NONLINEAR_FAVOUR = {"context": -0.1, "resemblance": -0.6, "quirk": -1.2}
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


class SparseSets(NamedTuple):
    """The sets of standouts among which the sampler chooses."""

    members: Mask
    """[set, standout]."""
    log_priors: Floats
    offers: Floats
    """How often each set is offered to the sampler. They add up to 1."""


class Extension(Protocol):
    names: list[str]
    orderless: Mask
    """Which of its parts would remain if order had no effect."""
    restlessness: Floats
    """For each of its variables in the prior, how often the sampler should move it."""

    def odds(self, points: Floats) -> Floats:
        """Each part's weight against that of all the order's own."""

    def encode(self, recipes: Recipes) -> Any:
        """A named tuple of things that lead with the recipe."""

    def between(self, one: Any, other: Any) -> Floats: ...

    def own(self, recipes: Any) -> Floats: ...


@dataclass(frozen=True)
class Encoded:
    """Recipes in the form that the kernel compares."""

    features: list[Floats]
    """For each linear term, [order, effect]."""
    ahead: Floats
    """[factor, order, other factor]; all 0 for a partial order."""
    missing: Floats
    """The share of the factors that each order leaves out."""
    settings: Ints
    """Equal where the variables' values are."""
    extended: list[Any]

    def __len__(self) -> int:
        return len(self.missing)

    def __getitem__(self, rows: Ints | slice) -> "Encoded":
        return Encoded(
            [block[rows] for block in self.features],
            self.ahead[:, rows],
            self.missing[rows],
            self.settings[rows],
            [type(one)(*(field[rows] for field in one)) for one in self.extended],
        )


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
        self.sparse_sets: SparseSets | None = None
        self.extensions: Sequence[Extension] = ()
        self._nonlinear = list(nonlinear)
        self._length = float((layout(size, shape)[AHEAD] ** 2).sum())
        sample = self.encode(reference[:40])
        # In a loop of three, every order is like every other in some of these ways.
        self._peaks = 1 / np.maximum(1 - self._likeness(sample[:20], sample[20:]).mean(axis=(1, 2)), 0.2)

    @property
    def names(self) -> list[str]:
        added = [name for extension in self.extensions for name in extension.names]
        return [term.name for term in self.terms] + self._nonlinear[:-1] + added + self._nonlinear[-1:]

    @lazy
    def extended(self) -> Mask:
        """Which parts are the extensions'."""
        added = sum(len(extension.names) for extension in self.extensions)
        return np.repeat([False, True, False], [len(self.favour) - 1, added, 1])

    @property
    def favour(self) -> Floats:
        """Of the order's own parts."""
        return np.array([term.favour for term in self.terms] + [NONLINEAR_FAVOUR[n] for n in self._nonlinear])

    @property
    def plain_weights(self) -> Floats:
        """A guess before any run: the favoured parts alike, and the extensions as their priors have it."""
        weights = np.zeros(len(self.extended))
        weights[~self.extended] = (self.favour >= 0) / (self.favour >= 0).sum()
        odds = [one.odds(np.zeros((1, len(one.restlessness))))[0] for one in self.extensions]
        weights[self.extended] = np.concatenate([[], *odds])
        return weights

    def extended_by(self, extensions: Sequence[Extension]) -> "Kernel":
        kernel = copy(self)
        kernel.extensions = [*self.extensions, *extensions]
        vars(kernel).pop("extended", None)
        return kernel

    def with_standouts(self, standouts: Sequence[Standout], sets: SparseSets) -> "Kernel":
        """Return a copy with one more term for each of these effects."""
        kernel, terms = self.extended_by(()), {term.name: term for term in self.terms}
        kernel.standouts, kernel.sparse_sets, kernel.terms = standouts, sets, list(self.terms)
        for name, column in standouts:
            basis = terms[name].basis[:, [column]] / np.sqrt(self._variances[name])
            kernel.terms.append(Term(f"{name} standout {column}", terms[name].table, basis, -np.inf))
        return kernel

    def encode(self, recipes: Recipes) -> Encoded:
        tables = tabulate(orders_of(recipes, self.size), self.shape)
        return self._encoded(recipes, *self._linear(tables), np.zeros(len(recipes)))

    def encode_any(self, recipes: Sequence[Recipe]) -> Encoded:
        """However many, of which some may be partial orders."""
        size = self.size
        orders = [recipe[:size] for recipe in recipes]
        features = [np.empty((len(orders), term.basis.shape[1])) for term in self.terms]
        ahead = np.empty((size, len(orders), size))
        stride = ENTRIES_AT_ONCE // size**2
        for rows in (slice(start, start + stride) for start in range(0, len(orders), stride)):
            blocks, ahead[:, rows] = self._linear(tabulate_any(orders[rows], size, self.shape))
            for whole, block in zip(features, blocks, strict=True):
                whole[rows] = block
        # Only the linear terms speak of a partial order, so any full one can stand in for it elsewhere.
        full = np.array([one if len(one) >= size else tuple(range(size)) for one in recipes], dtype=object)
        return self._encoded(full, features, ahead, np.array([1 - len(order) / size for order in orders]))

    def _linear(self, tables: Floats) -> tuple[list[Floats], Floats]:
        ahead = tables[AHEAD].reshape(-1, self.size, self.size).transpose(1, 0, 2).copy()
        return [tables[term.table] @ term.basis for term in self.terms], ahead

    def _encoded(self, recipes: Recipes, features: list[Floats], ahead: Floats, missing: Floats) -> Encoded:
        settings = np.zeros(len(recipes), np.intp)
        if recipes.shape[1] > self.size:
            # By their text, since the numbers -1 and -2 have one hash.
            settings[:] = [hash(repr(row)) for row in recipes[:, self.size :].tolist()]
        return Encoded(features, ahead, missing, settings, [one.encode(recipes) for one in self.extensions])

    def between(self, one: Encoded, other: Encoded, needed: Mask | None = None) -> Floats:
        """The covariance under each part, indexed [part, one, other]. Parts that are not `needed` may be 0."""
        parts = np.zeros((len(self.extended), len(one), len(other)))
        needed = np.ones(len(parts), dtype=bool) if needed is None else needed
        for index, (left, right) in enumerate(zip(one.features, other.features, strict=True)):
            if needed[index]:
                np.matmul(left, right.T, out=parts[index])
        nonlinear = np.flatnonzero(~self.extended)[len(self.terms) :]
        if needed[nonlinear].any():
            parts[nonlinear] = self._likeness(one, other) * self._peaks[:, None, None]
        start = len(self.favour) - 1
        for extension, left, right in zip(self.extensions, one.extended, other.extended, strict=True):
            rows, start = slice(start, start + len(extension.names)), start + len(extension.names)
            if needed[rows].any():
                parts[rows] = extension.between(left, right)
                parts[rows, one.missing > 0] = parts[rows, :, other.missing > 0] = 0
        return parts

    def own(self, recipes: Encoded) -> Floats:
        """The variance of full recipes under each part, indexed [part, recipe]."""
        linear = [np.einsum("ij,ij->i", block, block) for block in recipes.features]
        nonlinear = np.outer(self._peaks, np.ones(len(recipes)))
        added = [one.own(encoded) for one, encoded in zip(self.extensions, recipes.extended, strict=True)]
        return np.vstack([*linear, nonlinear[:-1], *added, nonlinear[-1:]])

    def level(self, one: Encoded, other: Encoded) -> Floats:
        """The covariance that comes from not knowing the mean response, whatever the weights."""
        return VAGUE * (1 + self.size * np.outer(one.missing, other.missing))

    def step_share(self, weights: Floats) -> float:
        """How much of the weight lies on sums of steps."""
        steps = [index for index, term in enumerate(self.terms) if term.table == STEP]
        return float(weights[:, steps].sum(axis=1).mean())

    def _likeness(self, one: Encoded, other: Encoded) -> Floats:
        agreement, context = np.zeros((2, len(one), len(other)))
        for left, right in zip(one.ahead, other.ahead, strict=True):
            shared = left @ right.T / self._length
            agreement += shared
            if "context" in self._nonlinear:
                context += np.exp(CONTEXT_DECAY * (self.size * shared - 1))
        parts = {
            "context": context / self.size,
            "resemblance": np.exp(RESEMBLANCE_DECAY * (agreement - 1)),
            "quirk": (agreement > 1 - 1e-9) & (one.settings[:, None] == other.settings),
        }
        both_full = np.outer(one.missing == 0, other.missing == 0)
        return np.array([parts[name] * both_full for name in self._nonlinear], dtype=float)


def kernel_of(problem: Problem) -> Kernel:
    kernel = _cached_kernel(properties_of(problem), problem.shape)
    return kernel.extended_by(_amounts(problem.size, problem.shape, problem.variables))


def properties_of(problem: Problem) -> Properties:
    return tuple(tuple(sorted(factor.properties.items())) for factor in problem.factors)


@lru_cache(maxsize=16)
def _amounts(size: int, shape: Shape, variables: tuple[Variable, ...]) -> list[Extension]:
    return [Amounts(size, shape, variables)] if variables else []


@lru_cache(maxsize=16)
def _cached_kernel(properties: Properties, shape: Shape) -> Kernel:
    problem = Problem(tuple(Factor("", dict(items)) for items in properties), shape=shape)
    return Kernel(problem.size, shape, all_terms(problem), list(NONLINEAR_FAVOUR))
