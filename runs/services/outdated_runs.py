"""Which pending runs an amendment withdraws, and why."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from designs.models import Experiment
from designs.planning.problem import Level
from designs.planning.schedule import SCHEDULE_STAGES, Schedule
from designs.planning.space.breaks import describe_break
from designs.planning.space.constraints import WORDING
from designs.planning.weighing import counted_recipe
from runs.models import Run
from runs.queries import load_history, pending_runs

Withdrawal = tuple[Run, str]
"""A run, and the sentence that says why it is withdrawn."""


def outdated_runs(old: Experiment, new: Experiment) -> list[Withdrawal]:
    """Return the pending runs that the new settings have no use for, each with the reason."""
    problem = new.problem()
    baseline = problem.baseline and problem.canonical(counted_recipe(problem, problem.baseline))
    steps = Schedule(problem, load_history(new)).steps if new.strategy == "pivot_partition" else []
    scheduled = {problem.canonical(step.order) for step in steps}

    def why_outdated(run: Run) -> str | None:
        recipe = problem.canonical(new.counted_recipe(run.steps, run.variables))
        if run.stage == "baseline":  # which is measured whatever it breaks
            return None if recipe == baseline else "The baseline was changed."
        is_partial = len(run.order) < problem.size
        if new.strategy != old.strategy and is_partial and not new.is_flexible:
            return "The experiment goes on adaptively, with every factor in each run."
        if why := _why_not_allowed(old, new, run):
            return why
        is_scheduled = steps and not run.confirmation_id
        if is_scheduled and run.stage in SCHEDULE_STAGES and recipe not in scheduled:
            return "The new goal gave its stage another winner."
        if run.stage == "confirm" and not is_scheduled and (new.goal, new.target) != (old.goal, old.target):
            return "It was to confirm the best order for the old goal."
        return None

    reasons = {run: why_outdated(run) for run in pending_runs(old)}
    reasons |= _mixed_values(old, new, [run for run, why in reasons.items() if not why])
    return [(run, why) for run, why in reasons.items() if why]


def _why_not_allowed(old: Experiment, new: Experiment, run: Run) -> str | None:
    """Say which new rule the run's recipe breaks. One that it broke before is no reason, since the lab chose it."""
    if old.is_flexible and not new.is_flexible and (run.step_sizes or len(run.order) < len(new.factor_list)):
        return "Each run now uses every factor, in a step of its own."
    was_broken, is_broken = (one.broken_by(run.steps, run.variables, exactly=True) for one in (old, new))
    if broken := [one for one in is_broken if one not in was_broken]:
        return _why_broken(new, broken[0])
    missed_before = old.holds_missed_by(run.variables)
    for name, held in new.holds_missed_by(run.variables).items():
        if missed_before.get(name) != held:
            return f"{name} is now held at {held}."
    return None


def _why_broken(experiment: Experiment, broken: Mapping[str, Any]) -> str:
    if broken["type"] == "range":
        return f"Its value of {broken['variable']} is no longer allowed."
    if broken["type"] in WORDING:
        return f"It breaks the new constraint: {WORDING[broken['type']].format(*broken['factors'])}."
    return f"{describe_break(experiment.problem(), broken)}."


def _mixed_values(old: Experiment, new: Experiment, runs: Sequence[Run]) -> Iterator[Withdrawal]:
    """Yield the planned runs that differ from the first of their batch in a variable that has become `per_batch`."""
    pairs = zip(old.variables, new.variables, strict=True)
    names = [now.name for was, now in pairs if now.per_batch and not was.per_batch]
    shared: dict[int | None, dict[str, Level]] = defaultdict(dict)
    for run in (run for run in runs if run.stage != "manual"):
        own = {name: run.variables[name] for name in names if name in run.variables}
        if differing := [name for name, value in own.items() if shared[run.batch].get(name, value) != value]:
            yield run, f"The runs of a batch must now share one value of {differing[0]}."
        else:
            shared[run.batch] |= own
