"""The settings of an experiment, as immutable values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from designs.planning.steps import left_out_of, steps_of

Order = tuple[int, ...]
"""Indices into `Problem.factors`, the first added first.

A partial order of Algorithm 1 is shorter than the others. Where factors may be left out or share a step, the entries
carry marks, as `designs.planning.steps` describes. `parse_order` and `Problem.named_steps` translate those.
"""
Level = float | str
Values = tuple[Any, ...]
"""A `Level` for each of `Problem.variables`."""
Recipe = tuple[Any, ...]
"""All that a run is told to do: `(*order, *values)`. Without variables, it is an order."""

Goal = Literal["minimize", "maximize", "target"]
Shape = Literal["path", "cycle"]
Strategy = Literal["pivot_partition", "adaptive", "fixed_design"]
DesignModel = Literal["pwo", "adjacency", "position"]
ConstraintType = Literal["before", "next", "apart", "first", "last", "requires", "excludes"]
Scale = Literal["linear", "log"]
Layout = Literal["path", "cycle", "steps"]
"""A `Shape`, or "steps" for a path in which factors may be left out or share a step."""
Kind = Literal["number", "pass_fail"]
Bounds = tuple[float | None, float | None]
"""The lowest and the highest response that is physically possible."""

MIN_FACTORS = 3
MAX_FACTORS = 50
MAX_RUNS = 2000
MAX_BATCH = 384
MAX_SIDE = 7
MAX_VARIABLES = 20
MAX_LEVELS = 50
MAX_OTHERS = 8
MAX_TOTALS = 10
MAX_EARLIER = 10
MAX_MAGNITUDE = 1e100
"""The largest number accepted anywhere, so that sums of squares stay finite."""
TIME_UNITS = re.compile(r"m?s|sec(ond)?s?|min(ute)?s?|h|hrs?|hours?|d|days?", re.IGNORECASE)


class ProblemError(ValueError):
    """A problem or an order that cannot be planned. `field` names what to change."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


@dataclass(frozen=True)
class Factor:
    name: str
    properties: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Constraint:
    type: ConstraintType
    factors: tuple[int, ...]


@dataclass(frozen=True)
class Variable:
    """An amount or a condition. It has either a range, with or without a step, or levels."""

    name: str
    range: tuple[float, float] | None = None
    step: float | None = None
    levels: tuple[Level, ...] = ()
    factor: Any = None
    """The factor whose amount this is, or None for a condition of the whole run.

    In a `Problem` it is the factor's index. Where an experiment is stored or described, it is the factor's name.
    """
    unit: str = ""
    scale: Scale = "linear"
    """With "log", a positive range is spread by ratios."""
    hold: Level | None = None
    """The only value to propose for now. Runs with other values keep counting."""
    per_batch: bool = False
    """Whether all the runs of a batch must share one value."""

    @property
    def is_numeric(self) -> bool:
        return not any(isinstance(level, str) for level in self.levels)

    @property
    def is_wait(self) -> bool:
        """Whether it is a time that belongs to a factor, and so the wait after that factor's step."""
        return self.factor is not None and bool(TIME_UNITS.fullmatch(self.unit.strip(" .")))


def amount_of(variables: Sequence[Variable], factor: int) -> int | None:
    """Return the index of the variable that is this factor's amount, unless it has none or that is unclear."""
    own = [
        i for i, one in enumerate(variables) if one.factor == factor and one.is_numeric and not one.is_wait
    ]
    return own[0] if len(own) == 1 else None


@dataclass(frozen=True)
class Total:
    """Limits on the sum of some variables, which are given by name. Equal limits make a mixture."""

    variables: tuple[str, ...] = ()
    at_least: float | None = None
    at_most: float | None = None


@dataclass(frozen=True)
class OtherResponse:
    """A response that is measured beside the main one. For pass or fail, its limits are on the chance of passing."""

    name: str
    unit: str = ""
    kind: Kind = "number"
    bounds: Bounds | None = None
    at_least: float | None = None
    at_most: float | None = None

    @property
    def is_limited(self) -> bool:
        return self.at_least is not None or self.at_most is not None


@dataclass(frozen=True)
class Problem:
    """An experiment's settings, as docs/api.md describes them. `check` says whether they make sense."""

    factors: tuple[Factor, ...]
    goal: Goal = "minimize"
    target: float | None = None
    shape: Shape = "path"
    strategy: Strategy = "pivot_partition"
    pivot: int | None = None
    split_by: str | None = None
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    max_side: int = 5
    refine: bool = True
    model: DesignModel = "pwo"
    batch_size: int = 1
    replicates: int = 1
    max_runs: int = MAX_RUNS
    stop_early: bool = True
    tolerance: float | None = None
    noise_sd: float | None = None
    constraints: tuple[Constraint, ...] = ()
    seed: int = 0
    kind: Kind = "number"
    bounds: Bounds | None = None
    baseline: Recipe | None = None
    variables: tuple[Variable, ...] = ()
    other_responses: tuple[OtherResponse, ...] = ()
    optional: tuple[int, ...] = ()
    factors_per_run: tuple[int, int] | None = None
    together: bool | tuple[int, ...] = False
    totals: tuple[Total, ...] = ()
    whole_batches: bool = False

    @property
    def size(self) -> int:
        return len(self.factors)

    @property
    def is_flexible(self) -> bool:
        """Whether a run may be something other than every factor in a step of its own."""
        return bool(self.optional or self.factors_per_run or self.together)

    @property
    def layout(self) -> Layout:
        return "steps" if self.is_flexible else self.shape

    @property
    def optional_factors(self) -> tuple[int, ...]:
        """The factors that a run may leave out. `factors_per_run` without `optional` makes all of them optional."""
        return self.optional or tuple(range(self.size if self.factors_per_run else 0))

    @property
    def joinable_factors(self) -> tuple[int, ...]:
        """The factors that may share a step with each other."""
        return tuple(range(self.size)) if self.together is True else self.together or ()

    @property
    def factor_counts(self) -> tuple[int, int]:
        """The fewest and the most factors that a run may use."""
        return self.factors_per_run or (max(1, self.size - len(self.optional)), self.size)

    @property
    def noun(self) -> str:
        """The word for what is sought, in messages: "order" if that is all that varies, and otherwise "recipe"."""
        return "recipe" if self.variables or self.is_flexible else "order"

    @property
    def limits(self) -> tuple[OtherResponse, ...]:
        """The other responses that have a limit."""
        return tuple(other for other in self.other_responses if other.is_limited)

    def names(self, order: Recipe) -> list[str]:
        """Return the names of the factors that an order uses, the first added first."""
        return [self.factors[factor].name for step in steps_of(order, self.size) for factor in step]

    def named_steps(self, order: Recipe) -> list[list[str]]:
        """Return the names of the factors that an order adds in each of its steps."""
        return [[self.factors[factor].name for factor in step] for step in steps_of(order, self.size)]

    def named_values(self, recipe: Recipe) -> dict[str, Level]:
        """Return a recipe's values by name, without those that belong to a factor which it leaves out."""
        left_out = left_out_of(recipe, self.size)
        values = zip(self.variables, recipe[self.size :], strict=True)
        return {one.name: value for one, value in values if one.factor not in left_out}

    def is_full_order(self, order: Order) -> bool:
        """Say whether an order has one entry for each factor, with marks only if the problem is flexible."""
        if not self.is_flexible:
            return sorted(order) == list(range(self.size))
        return (
            sorted(entry % self.size for entry in order) == list(range(self.size))
            and 0 <= order[0] < self.size
        )

    def canonical(self, order: Recipe) -> Recipe:
        """Return one form for all recipes that are the same run: a loop may start anywhere, but keeps its direction."""
        if self.shape == "path":
            return order
        loop = order[: self.size]
        start = loop.index(min(loop))
        return loop[start:] + loop[:start] + order[self.size :]

    def steps(self, length: int) -> int:
        """Return how many moves from one factor to the next an order of this length makes."""
        return length if self.shape == "cycle" else length - 1

    def loss(self, response: float, length: int) -> float:
        """Turn the response of an order of this length into a loss, for which smaller is better."""
        if self.goal == "target":
            assert self.target is not None
            return abs(response - self.target * (self.steps(length) / self.steps(self.size)))
        return response if self.goal == "minimize" else -response
