"""The one way into the planner."""

from designs.planning.adaptive.strategy import plan_adaptively
from designs.planning.adaptive.tried import Tried
from designs.planning.fixed.strategy import plan_fixed
from designs.planning.history import History, Plan
from designs.planning.problem import Problem
from designs.planning.schedule import Schedule

VERSION = "2"
"""Stored with each run. Raise it when the same problem and history may give another plan."""


def plan(problem: Problem, history: History) -> Plan:
    """The next runs, or the finish. A pure function: the same arguments give the same plan."""
    if problem.strategy == "fixed_design":
        return plan_fixed(problem, history)
    if problem.strategy == "adaptive":
        return plan_adaptively(problem, history)
    schedule, tried = Schedule(problem, history), Tried(problem, history)
    # Earlier results may cover every full order, which leaves the schedule nothing to find.
    if problem.refine and (schedule.complete or tried.exhausted()):
        return plan_adaptively(problem, history)
    proposals, best = schedule.proposals(), tried.best_observed()
    if proposals or history.pending:
        return Plan(proposals, best)
    if schedule.complete:
        return Plan(best=best, basis="schedule")
    return Plan(best=best, basis="exhaustive" if tried.exhausted() else "budget")
