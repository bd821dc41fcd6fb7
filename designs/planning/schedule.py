"""Steps 4 to 7 of Algorithm 1: the runs, and which of them the lab can do now.

The schedule is rebuilt from the history on every call, so a correction needs no special case.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Literal

from designs.planning.history import History, Proposal, Stage
from designs.planning.paper import cycles
from designs.planning.partition import Partition, partition
from designs.planning.problem import Order, Problem

SCHEDULE_STAGES: tuple[Stage, ...] = ("left", "right", "insert_left", "insert_right", "confirm")
Side = Literal["left", "right"]


@dataclass(frozen=True)
class Step:
    order: Order
    stage: Stage
    reason: str
    ready: bool
    """False while the order is only a guess, because the stage that it builds on lacks responses."""


@dataclass(frozen=True)
class Leader:
    """The best order of a stage so far; settled once no response of that stage, or before it, is missing."""

    order: Order
    settled: bool


class Schedule:
    """Algorithm 1's steps, given the responses so far."""

    def __init__(self, problem: Problem, history: History) -> None:
        self.problem = problem
        self.history = history
        self.steps: list[Step] = []
        self._responses = history.responses(problem)
        self._ruled_out = {problem.canonical(order) for order in history.ruled_out}
        joined = self._solve(partition(problem), within=None)
        reason = "The two sides joined at the pivot. This run confirms the schedule's answer."
        self.complete = self._compare([joined.order], "confirm", reason, joined.settled)

    def proposals(self) -> tuple[Proposal, ...]:
        """Return the next runs in schedule order, as many as there is room for."""
        opened = Counter(map(self.problem.canonical, self.history.pending))
        proposals = []
        for step in self.steps:
            key = self.problem.canonical(step.order)
            while step.ready and opened[key] < self._missing(step.order):
                repeats = opened[key] > 0 or key in self._responses
                proposals.append(Proposal(step.order, step.stage, step.reason, replicate=repeats))
                opened[key] += 1
        return tuple(proposals[: self.history.room(self.problem)])

    def _solve(self, split: Partition, within: Side | None) -> Leader:
        """Do steps 4 to 6 for one partition. The runs that order one large side all carry that side's stage."""
        left = self._order_side(split.left, within or "left")
        right = self._order_side(split.right, within or "right")
        left = self._insert(split.pivot, left, within or "insert_left")
        right = self._insert(split.pivot, right, within or "insert_right")
        before = self._from_pivot(left.order, split.pivot)[1:]
        if self.problem.shape == "path":
            before = before[::-1]
        return Leader(before + self._from_pivot(right.order, split.pivot), left.settled and right.settled)

    def _order_side(self, members: Order, side: Side) -> Leader:
        if len(members) > self.problem.max_side:
            return self._solve(partition(self.problem, members), within=side)
        if len(members) < 3:
            return Leader(members, settled=True)
        orders = list(cycles(members))
        reason = f"Compares the ways to order {', '.join(self.problem.names(members))}, on the {side} side."
        settled = self._compare(orders, side, reason, ready=True)
        return Leader(self._winner(orders), settled)

    def _insert(self, pivot: int, side: Leader, stage: Stage) -> Leader:
        if not side.order:
            return Leader((pivot,), settled=True)
        # On a loop, the place after the last factor is the place before the first.
        places = range(len(side.order) + 1 if self.problem.shape == "path" else len(side.order))
        orders = [(*side.order[:place], pivot, *side.order[place:]) for place in places]
        reason = (
            f"Tries the pivot, {self.problem.factors[pivot].name}, at each place in "
            f"{' > '.join(self.problem.names(side.order))}."
        )
        settled = self._compare(orders, stage, reason, side.settled)
        joinable = orders if self.problem.shape == "cycle" else [orders[0], orders[-1]]
        return Leader(self._winner(joinable), settled)

    def _from_pivot(self, order: Order, pivot: int) -> Order:
        """Return the order with the pivot first: a loop is rotated, a path turned round."""
        place = order.index(pivot)
        if self.problem.shape == "cycle":
            return order[place:] + order[:place]
        return order[::-1] if place else order

    def _compare(self, orders: Sequence[Order], stage: Stage, reason: str, ready: bool) -> bool:
        """Schedule these orders, and say whether all their responses are in."""
        self.steps += [Step(order, stage, reason, ready) for order in orders]
        return ready and not any(map(self._missing, orders))

    def _missing(self, order: Order) -> int:
        key = self.problem.canonical(order)
        if key in self._ruled_out:
            return 0
        return max(0, self.problem.replicates - len(self._responses.get(key, ())))

    def _winner(self, orders: Sequence[Order]) -> Order:
        """Return the order with the best mean response; the earliest on a tie, or when none is measured."""
        losses = {
            order: self.problem.loss(fmean(values), len(order))
            for order in orders
            if (values := self._responses.get(self.problem.canonical(order)))
        }
        return min(losses, key=losses.__getitem__, default=orders[0])


def runs_by_stage(problem: Problem) -> dict[Stage, int]:
    """Return how many runs each stage takes, replicates included. The responses cannot change this."""
    counts = Counter(step.stage for step in Schedule(problem, History()).steps)
    return {stage: counts[stage] * problem.replicates for stage in SCHEDULE_STAGES}


def runs_needed(problem: Problem) -> int:
    """Return how many runs the whole schedule takes, with those of the baseline."""
    return sum(runs_by_stage(problem).values()) + (problem.replicates if problem.baseline else 0)


def outdated_orders(problem: Problem, before: History, after: History) -> set[Order]:
    """Return the canonical orders that left the schedule because a correction or a void changed a winner."""
    if problem.strategy != "pivot_partition":
        return set()
    old, new = (
        {problem.canonical(step.order) for step in Schedule(problem, history).steps}
        for history in (before, after)
    )
    return old - new
