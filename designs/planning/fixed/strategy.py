"""The strategy `fixed_design`: a D-optimal design of `max_runs` runs, then a run of the predicted best."""

from collections import Counter
from dataclasses import replace
from functools import lru_cache
from math import ceil

import numpy as np

from designs.planning.adaptive.assessment import Assessment, status_without_model
from designs.planning.adaptive.candidates import best_predicted
from designs.planning.adaptive.feasibility import Feasibility
from designs.planning.adaptive.first_runs import can_model
from designs.planning.adaptive.run_log import RunLog
from designs.planning.arrays import as_tuples, generator
from designs.planning.fixed.batches import balanced
from designs.planning.fixed.efficiency import MAX_QUICK_PARAMETERS, efficiency, parameter_count
from designs.planning.fixed.exchange import optimal_design
from designs.planning.history import History, Plan, Proposal
from designs.planning.problem import MAX_RUNS, DesignModel, Problem, Recipe
from designs.planning.space import Space, space_of

MODEL_NAMES = {"pwo": "pairwise-order", "adjacency": "adjacency", "position": "component-position"}
OVER_BUDGET = (
    "The measured and the waiting runs together are over the budget. A PI can plan the design again, which "
    "replaces the waiting runs with fewer that complete the measured ones."
)


def design_runs(problem: Problem) -> int:
    """Return the design's size: `max_runs`, unless the confirmation would then exceed any experiment's maximum."""
    return min(problem.max_runs, max(1, MAX_RUNS - problem.replicates))


def confirmation_runs(problem: Problem) -> int:
    return min(problem.replicates, MAX_RUNS - design_runs(problem))


def over_budget(problem: Problem, measured: int, pending: int) -> bool:
    """Say whether the design's waiting runs no longer fit, as after an import of earlier results."""
    # Once the design is measured, what waits may be its confirmation.
    room = design_runs(problem) - measured if measured < design_runs(problem) else confirmation_runs(problem)
    return problem.strategy == "fixed_design" and pending > room


def design_efficiency(problem: Problem) -> float | None:
    """Return the D-efficiency of a fixed design before any run; None for other strategies, or if slow to find."""
    if problem.strategy != "fixed_design":
        return None
    space = space_of(problem)
    if parameter_count(space, problem.model) > MAX_QUICK_PARAMETERS:
        return None
    return efficiency(space, space.stack(_initial_design(problem)), problem.model)


def plan_fixed(problem: Problem, history: History) -> Plan:
    """Return the design's next runs, then those that confirm its predicted best recipe, and then the finish."""
    run_log = RunLog(problem, history)
    feasibility = Feasibility(run_log)
    room = history.room(replace(problem, max_runs=design_runs(problem)))
    proposals = _design(run_log, feasibility, room) if room else ()
    under_way = proposals or (history.pending and len(history.measured) < design_runs(problem))
    modelled = can_model(run_log) and (not under_way or _misleading_as_read(run_log))
    assessment = Assessment(run_log, feasibility) if modelled else None
    status = assessment.status if assessment else status_without_model(run_log, feasibility)
    if over_budget(problem, len(history.measured), len(history.pending)):
        status = replace(status, warnings=(OVER_BUDGET, *status.warnings))
    if under_way:
        return replace(status, proposals=proposals)
    return _confirm_or_finish(run_log, status, assessment)


def _confirm_or_finish(run_log: RunLog, status: Plan, assessment: Assessment | None) -> Plan:
    predicted = status.best.recipe if status.best else None
    if assessment:
        predicted = as_tuples(best_predicted(assessment.ranking, 1))[0]
    if predicted is not None:
        status = replace(status, proposals=_confirm(run_log, predicted))
    if status.proposals or run_log.history.pending:
        return status
    return replace(status, basis="exhaustive" if run_log.exhausted() else "schedule")


def _misleading_as_read(run_log: RunLog) -> bool:
    """Say whether the best value so far means little, so that even an unfinished design is worth a model."""
    blocks = {run.block for run in run_log.history.measured}
    return len(blocks) > 1 or run_log.problem.kind == "pass_fail" or run_log.problem.baseline is not None


def _design(run_log: RunLog, feasibility: Feasibility, room: int) -> tuple[Proposal, ...]:
    problem = run_log.problem
    reason = f"Part of a D-optimal design for the {MODEL_NAMES[problem.model]} model, in random run order."
    seen = set(run_log.keys)
    proposals = []
    for recipe in _remaining(run_log, feasibility)[:room]:
        key = problem.canonical(recipe)
        proposals.append(run_log.proposal(recipe, "design", reason, replicate=key in seen))
        seen.add(key)
    return tuple(proposals)


def _remaining(run_log: RunLog, feasibility: Feasibility) -> list[Recipe]:
    """Return the design's runs that are still to be opened.

    While the lab keeps to the design, these are the rest of it. After an earlier result, a changed
    budget or a ruled-out order, they are the best addition to whatever has been run.
    """
    problem, space = run_log.problem, run_log.space
    design = _initial_design(problem)
    planned = Counter(map(problem.canonical, design))
    asked_for = {like: key for key in planned for like in run_log.measured_like(key)}
    done: Counter[Recipe] = Counter()
    for key in space.sorted(run_log.keys):
        done[asked_for.get(key, key)] += len(run_log.responses.get(key, ())) + run_log.pending[key]
    if done <= planned and not run_log.ruled_out & (planned - done).keys():
        rest = []
        for recipe in design:
            done[problem.canonical(recipe)] -= 1
            if done[problem.canonical(recipe)] < 0:
                rest.append(recipe)
        return [recipe for recipe in rest if recipe != problem.baseline]
    return _augmentation(run_log, feasibility, done)


def _augmentation(run_log: RunLog, feasibility: Feasibility, done: Counter[Recipe]) -> list[Recipe]:
    """Return the runs that best complete the design, given how often each recipe is measured or pending."""
    problem, space = run_log.problem, run_log.space
    owed = [proposal.recipe for proposal in run_log.owed_replicates("design")]
    runs = max(0, design_runs(problem) - run_log.history.spent - len(owed))
    fixed = space.stack(key for key in done for _ in range(ceil(done[key] / problem.replicates)))
    rng = generator(problem.seed, run_log.history.spent, 3)
    added = optimal_design(
        feasibility.space, problem.model, ceil(runs / problem.replicates), fixed, run_log.ruled_out, rng
    )
    recipes = space.stack(owed + (as_tuples(added) * problem.replicates)[:runs])
    return as_tuples(balanced(space, problem.model, rng.permutation(recipes), problem.batch_size))


def _initial_design(problem: Problem) -> tuple[Recipe, ...]:
    """Return the design that the problem has before any run."""
    return _cached_design(
        space_of(problem),
        problem.model,
        design_runs(problem),
        problem.replicates,
        problem.batch_size,
        problem.seed,
        problem.baseline,
    )


@lru_cache(maxsize=32)
def _cached_design(
    space: Space,
    model: DesignModel,
    runs: int,
    replicates: int,
    batch_size: int,
    seed: int,
    baseline: Recipe | None,
) -> tuple[Recipe, ...]:
    rng = generator(seed, 3)
    first = [baseline] * min(runs, replicates) if baseline else []
    runs -= len(first)
    recipes = optimal_design(space, model, ceil(runs / replicates), space.stack(first[:1]), set(), rng)
    shuffled = rng.permutation(np.tile(recipes, (replicates, 1))[:runs])
    return (*first, *as_tuples(balanced(space, model, shuffled, batch_size)))


def _confirm(run_log: RunLog, predicted: Recipe) -> tuple[Proposal, ...]:
    problem, history = run_log.problem, run_log.history
    total = design_runs(problem) + confirmation_runs(problem)
    room = history.room(replace(problem, max_runs=total))
    recipe = run_log.on_grid(_being_confirmed(run_log) or predicted)
    key = problem.canonical(recipe)
    known = problem.noise_sd == 0 and key in run_log.responses and history.spent <= design_runs(problem)
    if known or key in run_log.ruled_out:
        return ()
    reason = f"The {problem.noun} that the design's results predict to be best. This run confirms it."
    return tuple(
        run_log.proposal(recipe, "confirm", reason, replicate=run > 0 or key in run_log.keys)
        for run in range(room)
    )


def _being_confirmed(run_log: RunLog) -> Recipe | None:
    """Return the recipe whose confirmation has begun. Its replicates stay with it, whatever the model says later."""
    problem, history = run_log.problem, run_log.history
    confirmations = history.spent - design_runs(problem)
    if confirmations <= 0:
        return None
    latest = history.pending[-1] if history.pending else history.measured[-1].recipe
    return (
        run_log.space.allowed_form(latest)
        if run_log.runs_of(problem.canonical(latest)) >= confirmations
        else None
    )
