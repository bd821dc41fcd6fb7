"""What a planner is told, and what it answers."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from designs.planning.problem import Constraint, Order, Problem, Recipe, Values
from designs.planning.response import Censoring

Stage = Literal[
    "left",
    "right",
    "insert_left",
    "insert_right",
    "confirm",
    "refine",
    "initial",
    "adaptive",
    "design",
    "manual",
    "baseline",
]
Basis = Literal["in_progress", "schedule", "exhaustive", "converged", "budget", "stopped"]
LIKELY_WITHIN = 0.5


@dataclass(frozen=True)
class Outcome:
    """What a run gave for one of the other responses."""

    value: float
    censored: Censoring | None = None


@dataclass(frozen=True)
class Observation:
    """One run: a preparation of its own, however many readings were taken of it."""

    order: Order
    value: float
    censored: Censoring | None = None
    """Whether the truth lies below or above `value`, which is then the detection limit."""
    block: str | None = None
    """What it shares with other runs apart from the order: a day, a plate, a lot."""
    time: float | None = None
    """Ranks the runs by when they were measured. Without it, their sequence in the history does."""
    variables: Values = ()
    others: Mapping[str, Outcome] = field(default_factory=dict, hash=False)
    """The values of the other responses, by name. Any may be missing."""

    @property
    def recipe(self) -> Recipe:
        return self.order + self.variables


@dataclass(frozen=True)
class Earlier:
    """Another experiment's runs, from `earlier_runs`. An order may lack factors, and a variable's value be None."""

    runs: tuple[Observation, ...]


@dataclass(frozen=True)
class History:
    """The lab's runs so far, by run number. Only measured and pending runs cost budget."""

    measured: tuple[Observation, ...] = ()
    pending: tuple[Recipe, ...] = ()
    ruled_out: tuple[Recipe, ...] = ()
    failed: tuple[Recipe, ...] = ()
    """One for each run that gave no response, though its order might be tried again."""
    earlier: tuple[Earlier, ...] = ()

    @property
    def spent(self) -> int:
        return len(self.measured) + len(self.pending)

    def room(self, problem: Problem) -> int:
        """Return how many new runs the batch size and the budget leave space for."""
        return max(0, min(problem.batch_size - len(self.pending), problem.max_runs - self.spent))

    def responses(self, problem: Problem) -> dict[Recipe, list[float]]:
        """Return the values of each measured recipe by its canonical form, in the sequence of first measuring."""
        values = defaultdict(list)
        for observation in self.measured:
            values[problem.canonical(observation.recipe)].append(observation.value)
        return dict(values)


@dataclass(frozen=True)
class Proposal:
    order: Order
    stage: Stage
    reason: str
    """Why this run, in a sentence for the technician."""
    replicate: bool = False
    """Whether it repeats, on purpose, an order that is measured, pending or earlier in the same plan."""
    variables: Values = ()

    @property
    def recipe(self) -> Recipe:
        return self.order + self.variables


@dataclass(frozen=True)
class Estimate:
    estimate: float
    interval: tuple[float, float] | None
    """The 95% interval, or None while nothing is known about the noise."""


@dataclass(frozen=True)
class OtherEstimate(Estimate):
    """What to expect of one of the other responses, beside what the recipe's own runs measured."""

    observed: float | None = None
    """The mean of those runs, or None if none has a value."""
    censored: Censoring | None = None
    """Whether the truth lies beyond `observed`, because one of those values was censored."""
    runs_beyond_limit: int = 0


@dataclass(frozen=True)
class Best:
    """The recommended order, which is always a full and measured one."""

    order: Order
    observed: float
    """The mean of its responses."""
    estimate: float
    interval: tuple[float, float] | None
    """95% for its true response, or None while nothing is known about the noise."""
    censored: Censoring | None = None
    """Whether the truth lies beyond `observed`, because a response of it was censored."""
    variables: Values = ()
    others: Mapping[str, OtherEstimate] = field(default_factory=dict, hash=False)
    """For each other response of which anything is known."""
    chance_within_limits: float | None = None
    """None without limits. Below `LIKELY_WITHIN`, no run is likely to be within them, and this is the nearest."""
    gain: Estimate | None = None
    """Its response minus the baseline's. None until the baseline is measured."""

    @property
    def recipe(self) -> Recipe:
        return self.order + self.variables


@dataclass(frozen=True)
class Offer:
    """A constraint that would keep out the failures of which a warning speaks."""

    warning: str
    rule: Constraint


@dataclass(frozen=True)
class Plan:
    """The planner's answer: runs to add, or the reason why the experiment is finished.

    The basis is `in_progress` exactly while a run is pending or proposed: a plan never finishes
    while a run is open, and never leaves the lab idle without finishing.
    """

    proposals: tuple[Proposal, ...] = ()
    best: Best | None = None
    basis: Basis = "in_progress"
    chance_better: float | None = None
    """The model's probability that some order beats `best` by more than `tolerance`."""
    tolerance: float | None = None
    """The tolerance in force: the problem's own, or one scaled to the responses seen."""
    warnings: tuple[str, ...] = ()
    """Sentences that the user should read, such as full runs contradicting partial ones."""
    offers: tuple[Offer, ...] = ()
    headroom: float | None = None
    """A 90% upper bound on how much better than `best` the best allowed recipe is. None without a model."""
