"""The planner's entry point, which adds the baseline's runs and hands the rest to the problem's strategy."""

from dataclasses import replace

from designs.planning.adaptive import baseline
from designs.planning.adaptive.assessment import Assessment, status_without_model
from designs.planning.adaptive.feasibility import Feasibility
from designs.planning.adaptive.first_runs import can_model
from designs.planning.adaptive.run_log import RunLog
from designs.planning.adaptive.strategy import plan_adaptively
from designs.planning.fixed.strategy import plan_fixed
from designs.planning.history import History, Plan
from designs.planning.problem import Problem
from designs.planning.schedule import Schedule
from designs.planning.shared_values import sharing_values
from designs.planning.weighing import as_counted

VERSION = "6"
"""Stored with each run. Raise it when the same problem and history may give another plan."""
NO_ROOM_FOR_BASELINE = "The budget leaves no run for the baseline. Allow more runs to see the gain over it."


def plan(problem: Problem, history: History) -> Plan:
    """Return the next runs, or the finish. This is a pure function: the same arguments give the same plan."""
    problem, history = as_counted(problem, history)
    if problem.whole_batches and history.pending:
        return _plan(replace(problem, batch_size=min(problem.batch_size, len(history.pending))), history)
    free = _plan(problem, history)
    if not free.proposals or not any(variable.per_batch for variable in problem.variables):
        return free
    held = sharing_values(problem, history, free.proposals)
    run_log = RunLog(held, history)
    fitting = tuple(proposal for proposal in free.proposals if run_log.is_as_held(proposal.recipe))
    # A batch that is not full consists of checks before a stop, and is not worth filling.
    if len(fitting) < len(free.proposals) >= history.room(problem):
        fitting = _plan(replace(held, stop_early=False), history).proposals or fitting
    return replace(free, proposals=fitting)


def _plan(problem: Problem, history: History) -> Plan:
    """Return the baseline's runs, if they are missing, and then those of the strategy."""
    missing = baseline.missing_runs(RunLog(problem, history)) if problem.baseline else []
    first = tuple(missing[: history.room(problem)])
    rest = _by_strategy(problem, replace(history, pending=(*history.pending, *(run.recipe for run in first))))
    if missing and not missing[0].replicate and not first and rest.basis != "in_progress":
        rest = replace(rest, warnings=(*rest.warnings, NO_ROOM_FOR_BASELINE))
    return replace(rest, proposals=first + rest.proposals)


def _by_strategy(problem: Problem, history: History) -> Plan:
    strategies = {"fixed_design": plan_fixed, "adaptive": plan_adaptively}
    return strategies.get(problem.strategy, _plan_by_schedule)(problem, history)


def _plan_by_schedule(problem: Problem, history: History) -> Plan:
    schedule, run_log = Schedule(problem, history), RunLog(problem, history)
    # Earlier results may cover every full order, which leaves the schedule nothing to find.
    if problem.refine and (schedule.complete or run_log.exhausted()):
        return plan_adaptively(problem, history)
    proposals, feasibility = schedule.proposals(), Feasibility(run_log)
    # Only a model can give the gain over a baseline an interval.
    modelled = problem.baseline and len(run_log.responses) > 1 and can_model(run_log)
    status = (
        Assessment(run_log, feasibility).status if modelled else status_without_model(run_log, feasibility)
    )
    if proposals or history.pending:
        return replace(status, proposals=proposals)
    if schedule.complete:
        return replace(status, basis="schedule")
    return replace(status, basis="exhaustive" if run_log.exhausted() else "budget")
