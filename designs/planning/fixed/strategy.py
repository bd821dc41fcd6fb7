"""The strategy `fixed_design`: a D-optimal design of `max_runs` runs, then a run of the predicted best."""

from collections import Counter
from dataclasses import replace
from functools import lru_cache

import numpy as np

from designs.planning.adaptive.assessment import Assessment, standing_without_model
from designs.planning.adaptive.candidates import favourites
from designs.planning.adaptive.feasibility import Viability
from designs.planning.adaptive.first_runs import can_model
from designs.planning.adaptive.tried import Tried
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
    """All of `max_runs`, unless the confirmation would then go beyond the limit for any experiment."""
    return min(problem.max_runs, max(1, MAX_RUNS - problem.replicates))


def confirmation_runs(problem: Problem) -> int:
    return min(problem.replicates, MAX_RUNS - design_runs(problem))


def over_budget(problem: Problem, measured: int, pending: int) -> bool:
    """Whether the design's waiting runs no longer fit, as after an import of earlier results."""
    # Once the design is measured, what waits may be its confirmation.
    room = design_runs(problem) - measured if measured < design_runs(problem) else confirmation_runs(problem)
    return problem.strategy == "fixed_design" and pending > room


def design_efficiency(problem: Problem) -> float | None:
    """The D-efficiency of a fixed design before any run; None for other strategies, or if slow to find."""
    if problem.strategy != "fixed_design":
        return None
    space = space_of(problem)
    if parameter_count(space, problem.model) > MAX_QUICK_PARAMETERS:
        return None
    return efficiency(space, space.stack(_blank_slate(problem)), problem.model)


def plan_fixed(problem: Problem, history: History) -> Plan:
    tried = Tried(problem, history)
    viability = Viability(tried)
    room = history.room(replace(problem, max_runs=design_runs(problem)))
    proposals = _design(tried, viability, room) if room else ()
    under_way = proposals or (history.pending and len(history.measured) < design_runs(problem))
    modelled = can_model(tried) and (not under_way or _misleading_as_read(tried))
    assessment = Assessment(tried, viability) if modelled else None
    standing = assessment.standing if assessment else standing_without_model(tried, viability)
    if over_budget(problem, len(history.measured), len(history.pending)):
        standing = replace(standing, warnings=(OVER_BUDGET, *standing.warnings))
    if under_way:
        return replace(standing, proposals=proposals)

    predicted = standing.best.recipe if standing.best else None
    if assessment:
        predicted = as_tuples(favourites(assessment.ranking, 1))[0]
    if predicted is not None:
        standing = replace(standing, proposals=_confirm(tried, predicted))
    if standing.proposals or history.pending:
        return standing
    return replace(standing, basis="exhaustive" if tried.exhausted() else "schedule")


def _misleading_as_read(tried: Tried) -> bool:
    """Whether the best value so far says little: then even an unfinished design is worth a model."""
    blocks = {run.block for run in tried.history.measured}
    return len(blocks) > 1 or tried.problem.kind == "pass_fail" or tried.problem.baseline is not None


def _design(tried: Tried, viability: Viability, room: int) -> tuple[Proposal, ...]:
    problem = tried.problem
    reason = f"Part of a D-optimal design for the {MODEL_NAMES[problem.model]} model, in random run order."
    seen = set(tried.keys)
    proposals = []
    for recipe in _remaining(tried, viability)[:room]:
        proposals.append(
            tried.proposal(recipe, "design", reason, replicate=problem.canonical(recipe) in seen)
        )
        seen.add(problem.canonical(recipe))
    return tuple(proposals)


def _remaining(tried: Tried, viability: Viability) -> list[Recipe]:
    """The design's runs that are still to be opened.

    While the lab keeps to the design, these are the rest of it. After an earlier result, a changed
    budget or a ruled-out order, they are the best addition to whatever has been run.
    """
    problem, space = tried.problem, tried.space
    design = _blank_slate(problem)
    planned = Counter(map(problem.canonical, design))
    asked_for = {like: key for key in planned for like in tried.measured_like(key)}
    done: Counter[Recipe] = Counter()
    for key in sorted(tried.keys, key=lambda key: (key[: space.size], repr(key))):
        done[asked_for.get(key, key)] += len(tried.responses.get(key, ())) + tried.pending[key]
    if done <= planned and not tried.ruled_out & (planned - done).keys():
        rest = []
        for recipe in design:
            done[problem.canonical(recipe)] -= 1
            if done[problem.canonical(recipe)] < 0:
                rest.append(recipe)
        return [recipe for recipe in rest if recipe != problem.baseline]

    owed = [proposal.recipe for proposal in tried.owed_replicates("design")]
    runs = max(0, design_runs(problem) - tried.history.spent - len(owed))
    fixed = space.stack(key for key in done for _ in range(-(-done[key] // problem.replicates)))
    rng = generator(problem.seed, tried.history.spent, 3)
    added = optimal_design(
        viability.space, problem.model, -(-runs // problem.replicates), fixed, tried.ruled_out, rng
    )
    recipes = owed + (as_tuples(added) * problem.replicates)[:runs]
    return as_tuples(
        balanced(space, problem.model, rng.permutation(space.stack(recipes)), problem.batch_size)
    )


def _blank_slate(problem: Problem) -> tuple[Recipe, ...]:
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
    recipes = optimal_design(space, model, -(-runs // replicates), space.stack(first[:1]), set(), rng)
    shuffled = rng.permutation(np.tile(recipes, (replicates, 1))[:runs])
    return (*first, *as_tuples(balanced(space, model, shuffled, batch_size)))


def _confirm(tried: Tried, predicted: Recipe) -> tuple[Proposal, ...]:
    problem, history = tried.problem, tried.history
    total = design_runs(problem) + confirmation_runs(problem)
    room = history.room(replace(problem, max_runs=total))
    if history.spent > design_runs(problem):
        # The replicates of a confirmation stay with its order, whatever the model thinks by now.
        latest = history.pending[-1] if history.pending else history.measured[-1].recipe
        if tried.runs_of(problem.canonical(latest)) >= history.spent - design_runs(problem):
            predicted = tried.space.spelling(latest) or predicted
    key = problem.canonical(tried.as_proposed(predicted))
    known = problem.noise_sd == 0 and key in tried.responses and history.spent <= design_runs(problem)
    if known or key in tried.ruled_out:
        return ()
    reason = f"The {problem.noun} that the design's results predict to be best. This run confirms it."
    return tuple(
        tried.proposal(
            tried.as_proposed(predicted), "confirm", reason, replicate=run > 0 or key in tried.keys
        )
        for run in range(room)
    )
