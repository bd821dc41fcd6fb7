"""How alike two recipes should respond, under each of several explanations.

The parts are the linear terms, and then three that no table can express:

- `context`: what a factor does depends on which others are already in.
- `resemblance`: orders that agree on most pairs respond alike (the Mallows kernel).
- The nugget: what belongs to one recipe alone, so that a response which fits no part is not called noise.

Variables and earlier experiments bring further parts, as an `Extension`. The nugget stays the last. Each part is
scaled to a variance of about 1 over random recipes. The names of the parts are stored in saved fits.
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
from designs.planning.model.features import Term, all_terms, flexible_terms
from designs.planning.model.variable_kernel import VariableKernel
from designs.planning.problem import Factor, Layout, Problem, Recipe, Shape, Variable
from designs.planning.space.composition import Composition
from designs.planning.space.tables import AHEAD, SHARED, STEP, USED, layout, tabulate, tabulate_any

Properties = tuple[tuple[tuple[str, float], ...], ...]
"""The properties of each factor, in a form that can be a cache's key."""

NUGGET = "quirk"
"""The nugget's name in saved fits."""
NONLINEAR_LOG_PRIOR_WEIGHTS = {"context": -0.1, "resemblance": -0.6, NUGGET: -1.2}
"""How readily the prior gives each part weight. More finds such responses sooner, and plainer ones later."""
CONTEXT_DECAY = 0.8
RESEMBLANCE_DECAY = 2.0
"""Faster decays fit rougher responses, and carry less from one order to the next."""
MAX_DENSE = 12
"""Up to this many factors, dense products are quicker than sparse ones."""
MEAN_PRIOR_VARIANCE = 100.0
"""The prior variance of the mean response, and of what a step costs on average."""
ENTRIES_PER_CHUNK = 500_000
"""How many entries of each table are encoded at a time, which bounds the memory."""


class SparseEffect(NamedTuple):
    """One effect of a linear term that may be far larger than the rest, and so gets a part of its own."""

    term: str
    column: int


class SparseSets(NamedTuple):
    """The sets of sparse effects among which the sampler chooses."""

    members: Mask
    """Which effects each set holds, as [set, sparse effect]."""
    log_priors: Floats
    proposal_chances: Floats
    """How often the sampler proposes each set. They add up to 1."""


class Extension(Protocol):
    """Further parts of the kernel, with their own dimensions in the prior."""

    names: list[str]
    ignores_order: Mask
    """Which of its parts would remain if order had no effect."""
    move_probabilities: Floats
    """For each of its dimensions in the prior, the chance that a step of the sampler moves it."""

    def relative_weights(self, points: Floats) -> Floats:
        """Return each part's weight against the order's total, as [point, part], for `points[point, dimension]`."""

    def encode(self, recipes: Recipes) -> Any:
        """Return a named tuple of what the parts compare. Each field is indexed by the recipe first."""

    def between(self, one: Any, other: Any) -> Floats:
        """Return the covariance of encoded recipes under each part, as [part, one, other]."""

    def diagonal(self, recipes: Any) -> Floats:
        """Return the variance of encoded recipes under each part, as [part, recipe]."""


@dataclass(frozen=True)
class Encoded:
    """Recipes in the form that the kernel compares."""

    features: list[Floats]
    """For each linear term, [order, effect]."""
    ahead: Floats
    """[factor, order, other factor]; all 0 for a partial order. In a flexible one, `SHARED` and `USED` follow."""
    missing: Floats
    """The share of the factors that each order leaves out."""
    settings: Ints
    """A hash of each recipe's variable values."""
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
    """The unweighted parts of the covariance: linear terms, then nonlinear parts, extensions and the nugget."""

    def __init__(
        self,
        size: int,
        shape: Shape,
        terms: list[Term],
        nonlinear: Sequence[str],
        composition: Composition | None = None,
    ) -> None:
        self.size = size
        self.shape: Layout = "steps" if composition else shape
        rng = np.random.default_rng(0)
        plain = rng.permuted(np.tile(np.arange(size), (200, 1)), axis=1)
        reference = composition.sample(rng, 400) if composition else plain
        tables = tabulate(reference, self.shape)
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
        self.sparse_effects: Sequence[SparseEffect] = ()
        self.sparse_sets: SparseSets | None = None
        self.extensions: Sequence[Extension] = ()
        self._nonlinear = list(nonlinear)
        self._length = float((layout(size, shape)[AHEAD] ** 2).sum())
        sample = self.encode(reference[:40])
        self._usual_distance = max(float(2 * sample.ahead.var(axis=1).sum()), 1.0)
        """The mean squared distance between two random flexible orders."""
        # In a loop of three, every order is like every other in some of these ways.
        self._nonlinear_scales = 1 / np.maximum(
            1 - self._nonlinear_parts(sample[:20], sample[20:]).mean(axis=(1, 2)), 0.2
        )

    @property
    def names(self) -> list[str]:
        added = [name for extension in self.extensions for name in extension.names]
        return [term.name for term in self.terms] + self._nonlinear[:-1] + added + self._nonlinear[-1:]

    @lazy
    def extended(self) -> Mask:
        """A mask [part] of the parts that belong to extensions."""
        added = sum(len(extension.names) for extension in self.extensions)
        return np.repeat([False, True, False], [len(self.log_prior_weights) - 1, added, 1])

    @property
    def log_prior_weights(self) -> Floats:
        """The log prior weight of each part that belongs to no extension."""
        return np.array(
            [term.log_prior_weight for term in self.terms]
            + [NONLINEAR_LOG_PRIOR_WEIGHTS[n] for n in self._nonlinear]
        )

    @property
    def default_weights(self) -> Floats:
        """Weights [part] for use before any run: equal for the likely parts, and the prior's centre for extensions."""
        weights = np.zeros(len(self.extended))
        weights[~self.extended] = (self.log_prior_weights >= 0) / (self.log_prior_weights >= 0).sum()
        relative_weights = [
            one.relative_weights(np.zeros((1, len(one.move_probabilities))))[0] for one in self.extensions
        ]
        weights[self.extended] = np.concatenate([[], *relative_weights])
        return weights

    def extended_by(self, extensions: Sequence[Extension]) -> "Kernel":
        kernel = copy(self)
        kernel.extensions = [*self.extensions, *extensions]
        vars(kernel).pop("extended", None)
        return kernel

    def with_sparse_effects(self, sparse_effects: Sequence[SparseEffect], sets: SparseSets) -> "Kernel":
        """Return a copy with one more term for each of these effects."""
        kernel, terms = self.extended_by(()), {term.name: term for term in self.terms}
        kernel.sparse_effects, kernel.sparse_sets, kernel.terms = sparse_effects, sets, list(self.terms)
        for name, column in sparse_effects:
            basis = terms[name].basis[:, [column]] / np.sqrt(self._variances[name])
            kernel.terms.append(Term(f"{name} standout {column}", terms[name].table, basis, -np.inf))
        return kernel

    def encode(self, recipes: Recipes) -> Encoded:
        tables = tabulate(orders_of(recipes, self.size), self.shape)
        return self._encoded(recipes, *self._linear(tables), np.zeros(len(recipes)))

    def encode_any(self, recipes: Sequence[Recipe]) -> Encoded:
        """Encode any number of recipes, of which some may be partial orders."""
        size = self.size
        orders = [recipe[:size] for recipe in recipes]
        features = [np.empty((len(orders), term.basis.shape[1])) for term in self.terms]
        ahead = np.empty((size, len(orders), size * len(self._relations)))
        chunk_size = ENTRIES_PER_CHUNK // size**2
        for rows in (slice(start, start + chunk_size) for start in range(0, len(orders), chunk_size)):
            blocks, ahead[:, rows] = self._linear(tabulate_any(orders[rows], size, self.shape))
            for whole, block in zip(features, blocks, strict=True):
                whole[rows] = block
        # Only the linear terms speak of a partial order, so any full one can stand in for it elsewhere.
        full = np.array([one if len(one) >= size else tuple(range(size)) for one in recipes], dtype=object)
        return self._encoded(full, features, ahead, np.array([1 - len(order) / size for order in orders]))

    @property
    def _relations(self) -> list[int]:
        """The tables that say how each pair of factors is arranged."""
        return [AHEAD, SHARED, USED] if self.shape == "steps" else [AHEAD]

    def _linear(self, tables: Floats) -> tuple[list[Floats], Floats]:
        relations = [tables[table].reshape(-1, self.size, self.size) for table in self._relations]
        ahead = np.concatenate(relations, axis=2).transpose(1, 0, 2).copy()
        return [tables[term.table] @ term.basis for term in self.terms], ahead

    def _encoded(self, recipes: Recipes, features: list[Floats], ahead: Floats, missing: Floats) -> Encoded:
        settings = np.zeros(len(recipes), np.intp)
        if recipes.shape[1] > self.size:
            # By their text, since the numbers -1 and -2 have one hash.
            settings[:] = [hash(repr(row)) for row in recipes[:, self.size :].tolist()]
        return Encoded(features, ahead, missing, settings, [one.encode(recipes) for one in self.extensions])

    def between(self, one: Encoded, other: Encoded, needed: Mask | None = None) -> Floats:
        """Return the covariance under each part, as [part, one, other]. Parts that are not `needed` may be 0."""
        parts = np.zeros((len(self.extended), len(one), len(other)))
        needed = np.ones(len(parts), dtype=bool) if needed is None else needed
        for index, (left, right) in enumerate(zip(one.features, other.features, strict=True)):
            if needed[index]:
                np.matmul(left, right.T, out=parts[index])
        nonlinear = np.flatnonzero(~self.extended)[len(self.terms) :]
        if needed[nonlinear].any():
            parts[nonlinear] = self._nonlinear_parts(one, other) * self._nonlinear_scales[:, None, None]
        start = len(self.log_prior_weights) - 1
        for extension, left, right in zip(self.extensions, one.extended, other.extended, strict=True):
            rows = slice(start, start + len(extension.names))
            start = rows.stop
            if needed[rows].any():
                parts[rows] = extension.between(left, right)
                parts[rows, one.missing > 0] = parts[rows, :, other.missing > 0] = 0
        return parts

    def diagonal(self, recipes: Encoded) -> Floats:
        """Return the variance of full recipes under each part, as [part, recipe]."""
        linear = [np.einsum("ij,ij->i", block, block) for block in recipes.features]
        nonlinear = np.outer(self._nonlinear_scales, np.ones(len(recipes)))
        added = [
            one.diagonal(encoded) for one, encoded in zip(self.extensions, recipes.extended, strict=True)
        ]
        return np.vstack([*linear, nonlinear[:-1], *added, nonlinear[-1:]])

    def mean_covariance(self, one: Encoded, other: Encoded) -> Floats:
        """Return the covariance [one, other] that comes from not knowing the mean response, whatever the weights."""
        return MEAN_PRIOR_VARIANCE * (1 + self.size * np.outer(one.missing, other.missing))

    def step_share(self, weights: Floats) -> float:
        """Return the mean share of `weights[draw, part]` that lies on sums of steps."""
        steps = [index for index, term in enumerate(self.terms) if term.table == STEP]
        return float(weights[:, steps].sum(axis=1).mean())

    def _agreement(self, left: Floats, right: Floats) -> Floats:
        """Return one factor's share of two orders' agreement, which is 1 for equal ones and about 0 by chance."""
        if self.shape != "steps":
            return left @ right.T / self._length
        distances = (left**2).sum(axis=1)[:, None] + (right**2).sum(axis=1) - 2 * left @ right.T
        return np.asarray(1 / self.size - distances / self._usual_distance)

    def _nonlinear_parts(self, one: Encoded, other: Encoded) -> Floats:
        agreement, context = np.zeros((2, len(one), len(other)))
        for left, right in zip(one.ahead, other.ahead, strict=True):
            shared = self._agreement(left, right)
            agreement += shared
            if "context" in self._nonlinear:
                context += np.exp(CONTEXT_DECAY * (self.size * shared - 1))
        parts = {
            "context": context / self.size,
            "resemblance": np.exp(RESEMBLANCE_DECAY * (agreement - 1)),
            NUGGET: (agreement > 1 - 1e-9) & (one.settings[:, None] == other.settings),
        }
        both_full = np.outer(one.missing == 0, other.missing == 0)
        return np.array([parts[name] * both_full for name in self._nonlinear], dtype=float)


def kernel_of(problem: Problem) -> Kernel:
    """Return the kernel for a problem's factors and variables, without earlier experiments."""
    kernel = _cached_kernel(properties_of(problem), problem.shape, Composition.of(problem))
    return kernel.extended_by(_variable_kernels(problem.size, problem.layout, problem.variables))


def properties_of(problem: Problem) -> Properties:
    return tuple(tuple(sorted(factor.properties.items())) for factor in problem.factors)


@lru_cache(maxsize=16)
def _variable_kernels(size: int, shape: Layout, variables: tuple[Variable, ...]) -> list[Extension]:
    return [VariableKernel(size, shape, variables)] if variables else []


@lru_cache(maxsize=16)
def _cached_kernel(properties: Properties, shape: Shape, composition: Composition | None) -> Kernel:
    problem = Problem(tuple(Factor("", dict(items)) for items in properties), shape=shape)
    terms = all_terms(problem) + (flexible_terms(problem.size) if composition else [])
    return Kernel(problem.size, shape, terms, list(NONLINEAR_LOG_PRIOR_WEIGHTS), composition)
