"""The one way into the planner."""

from statistics import fmean

from designs.planning.history import Best, History, Plan
from designs.planning.problem import Problem
from designs.planning.schedule import Schedule

VERSION = "1"
"""Stored with each run. Raise it when the same problem and history may give another plan."""


def plan(problem: Problem, history: History) -> Plan:
    """The next runs, or the finish. A pure function: the same arguments give the same plan."""
    schedule = Schedule(problem, history)
    proposals = schedule.proposals()
    best = _best_measured(problem, history)
    if proposals or history.pending:
        return Plan(proposals, best)
    return Plan(best=best, basis="schedule" if schedule.complete else "budget")


def _best_measured(problem: Problem, history: History) -> Best | None:
    responses = history.responses(problem)
    means = {
        run.order: fmean(responses[problem.canonical(run.order)])
        for run in history.measured
        if len(run.order) == problem.size
    }
    order = min(means, key=lambda order: problem.loss(means[order], problem.size), default=None)
    return None if order is None else Best(order, means[order], means[order], None)
