"""The settings of an experiment, as immutable values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Order = tuple[int, ...]
"""Indices into `Problem.factors`, first added first. A partial order leaves some factors out."""
Level = float | str
Values = tuple[Any, ...]
"""A `Level` for each of `Problem.variables`."""
Recipe = tuple[Any, ...]
"""All that a run is told to do: `(*order, *values)`. Without variables, it is an order."""

Goal = Literal["minimize", "maximize", "target"]
Shape = Literal["path", "cycle"]
Strategy = Literal["pivot_partition", "adaptive", "fixed_design"]
DesignModel = Literal["pwo", "adjacency", "position"]
ConstraintType = Literal["before", "next", "apart", "first", "last"]
Kind = Literal["number", "pass_fail"]
Bounds = tuple[float | None, float | None]
"""The lowest and the highest response that is physically possible."""

MIN_FACTORS = 3
MAX_FACTORS = 50
MAX_RUNS = 2000
MAX_BATCH = 96
MAX_SIDE = 7
MAX_VARIABLES = 20
MAX_LEVELS = 50
MAX_OTHERS = 8
MAX_EARLIER = 10
MAX_MAGNITUDE = 1e100
"""The largest number accepted anywhere, so that sums of squares stay finite."""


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

    @property
    def is_numeric(self) -> bool:
        return not any(isinstance(level, str) for level in self.levels)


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

    @property
    def size(self) -> int:
        return len(self.factors)

    @property
    def noun(self) -> str:
        """The word for what is sought, in messages: "recipe" if there are variables, and otherwise "order"."""
        return "recipe" if self.variables else "order"

    @property
    def limits(self) -> tuple[OtherResponse, ...]:
        """The other responses that have a limit."""
        return tuple(other for other in self.other_responses if other.is_limited)

    def names(self, order: Recipe) -> list[str]:
        return [self.factors[index].name for index in order[: self.size]]

    def named_values(self, recipe: Recipe) -> dict[str, Level]:
        return {one.name: value for one, value in zip(self.variables, recipe[self.size :], strict=True)}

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
