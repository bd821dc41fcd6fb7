"""How many runs to allow, and how they will be spent."""

from math import ceil, comb

from designs.planning.adaptive.first_runs import FEWEST, initial_design_size
from designs.planning.fixed.efficiency import design_space, parameter_count
from designs.planning.fixed.strategy import confirmation_runs, design_runs
from designs.planning.history import History, Stage
from designs.planning.problem import MAX_RUNS, Problem
from designs.planning.schedule import Schedule, runs_by_stage, runs_needed
from designs.planning.space import space_of

RUNS_PER_VARIABLE = 6


def default_budget(problem: Problem) -> int:
    """Return a `max_runs` that suits the size of the problem, for a lab that names none.

    A schedule gets spare runs even without `refine`: corrections and unplanned runs need some.
    """
    size = problem.size
    if problem.strategy == "pivot_partition":
        spare = max(3 * size, comb(size, 2)) if problem.refine else 3 * size
        return min(MAX_RUNS, runs_needed(problem) + spare * problem.replicates)
    space = space_of(problem)
    enumerated = (design_space(space) if problem.strategy == "fixed_design" else space).enumerated
    possible = MAX_RUNS if enumerated is None else len(enumerated)
    if problem.strategy == "fixed_design":
        # Half as many runs again as parameters leaves enough to estimate the noise.
        orders = min(possible, max(12, parameter_count(space, problem.model) * 3 // 2))
    else:
        # The richest plain effect, a cost for each directed step, has about size² unknowns.
        orders = min(
            2 * possible, size * problem.factor_counts[1] + size + RUNS_PER_VARIABLE * len(problem.variables)
        )
    return min(MAX_RUNS, max(1, orders) * problem.replicates)


def different_orders(problem: Problem) -> int:
    """Return the most different recipes that the budget buys, counting the baseline and a schedule's partial orders."""
    runs, partial = problem.max_runs, 0
    if problem.strategy == "fixed_design":
        runs = design_runs(problem)
    elif problem.strategy == "pivot_partition":
        runs = min(runs, sum(forecast(problem).values()))
        partial = len(
            {step.order for step in Schedule(problem, History()).steps if len(step.order) < problem.size}
        )
    return min(ceil(runs / problem.replicates), partial + _available(problem))


def budget_warnings(problem: Problem, *, has_earlier_runs: bool = False) -> list[str]:
    """Return a sentence if the budget is too small to show anything, or to show that nothing matters."""
    orders = different_orders(problem)
    # A schedule compares its runs directly, and a budget that covers every recipe leaves none to predict.
    if problem.strategy == "pivot_partition" or orders >= _available(problem):
        return []
    for_model = (
        min(initial_design_size(problem), FEWEST + 1) if has_earlier_runs else initial_design_size(problem)
    )
    for_verdict = 2 * (problem.size + len(problem.variables))
    enough = min(MAX_RUNS, max(for_verdict, for_model * problem.replicates))
    if orders < for_model:
        return [
            f"This budget is too small to show anything: it buys {orders} different {problem.noun}"
            f"{'' if orders == 1 else 's'}, and a model needs at least {for_model}. Allow {enough} runs or more."
        ]
    if problem.max_runs < for_verdict:
        return [
            f"This budget can show only a very large effect. It takes at least {enough} runs to conclude that the "
            f"{problem.noun} does not matter."
        ]
    return []


def _available(problem: Problem) -> int:
    """Return how many full recipes the strategy may run, with a baseline that is not among the allowed ones."""
    space = design_space(space_of(problem)) if problem.strategy == "fixed_design" else space_of(problem)
    if space.enumerated is None:
        return MAX_RUNS + 1
    baseline = [problem.canonical(problem.baseline)] if problem.baseline else []
    return len({*space.keys(space.enumerated), *baseline})


def forecast(problem: Problem) -> dict[Stage, int]:
    """Return the number of runs in each stage. For a stage that may stop early, it is the most that it can take."""
    if problem.strategy == "fixed_design":
        return {"design": design_runs(problem), "confirm": confirmation_runs(problem)}
    if problem.strategy == "adaptive":
        enumerated = space_of(problem).enumerated
        orders = max(initial_design_size(problem), ceil(problem.batch_size / problem.replicates))
        if enumerated is not None:
            orders = min(orders, len(enumerated))
        initial = min(problem.max_runs, problem.replicates * orders)
        return {"initial": initial, "adaptive": problem.max_runs - initial}
    runs = runs_by_stage(problem)
    if problem.baseline:
        runs["baseline"] = problem.replicates
    if problem.refine:
        runs["refine"] = max(0, problem.max_runs - sum(runs.values()))
    return runs
