"""The one way into the planner."""

from dataclasses import replace

from designs.planning.adaptive import baseline
from designs.planning.adaptive.assessment import Assessment, standing_without_model
from designs.planning.adaptive.feasibility import Viability
from designs.planning.adaptive.first_runs import can_model
from designs.planning.adaptive.strategy import plan_adaptively
from designs.planning.adaptive.tried import Tried
from designs.planning.fixed.strategy import plan_fixed
from designs.planning.history import History, Plan
from designs.planning.problem import Problem
from designs.planning.schedule import Schedule
from designs.planning.weighing import as_counted

VERSION = "5"
"""Stored with each run. Raise it when the same problem and history may give another plan."""
NO_ROOM_FOR_BASELINE = "The budget leaves no run for the baseline. Allow more runs to see the gain over it."


def plan(problem: Problem, history: History) -> Plan:
    """The next runs, or the finish. A pure function: the same arguments give the same plan."""
    problem, history = as_counted(problem, history)
    missing = baseline.missing_runs(Tried(problem, history)) if problem.baseline else []
    first = tuple(missing[: history.room(problem)])
    rest = _by_strategy(problem, replace(history, pending=(*history.pending, *(run.recipe for run in first))))
    if missing and not missing[0].replicate and not first and rest.basis != "in_progress":
        rest = replace(rest, warnings=(*rest.warnings, NO_ROOM_FOR_BASELINE))
    return replace(rest, proposals=first + rest.proposals)


def _by_strategy(problem: Problem, history: History) -> Plan:
    if problem.strategy == "fixed_design":
        return plan_fixed(problem, history)
    if problem.strategy == "adaptive":
        return plan_adaptively(problem, history)
    schedule, tried = Schedule(problem, history), Tried(problem, history)
    # Earlier results may cover every full order, which leaves the schedule nothing to find.
    if problem.refine and (schedule.complete or tried.exhausted()):
        return plan_adaptively(problem, history)
    proposals, viability = schedule.proposals(), Viability(tried)
    # Only a model can give the gain over a baseline an interval.
    modelled = problem.baseline and len(tried.responses) > 1 and can_model(tried)
    standing = Assessment(tried, viability).standing if modelled else standing_without_model(tried, viability)
    if proposals or history.pending:
        return replace(standing, proposals=proposals)
    if schedule.complete:
        return replace(standing, basis="schedule")
    return replace(standing, basis="exhaustive" if tried.exhausted() else "budget")
