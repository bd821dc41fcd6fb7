"""How many runs to allow, and how they will be spent."""

from math import comb

from designs.planning.adaptive.first_runs import opening_size
from designs.planning.fixed.efficiency import design_space, parameter_count
from designs.planning.fixed.strategy import confirmation_runs, design_runs
from designs.planning.history import Stage
from designs.planning.problem import MAX_RUNS, Problem
from designs.planning.schedule import runs_by_stage, runs_needed
from designs.planning.space import space_of

RUNS_PER_VARIABLE = 6


def default_budget(problem: Problem) -> int:
    """A `max_runs` sized to the problem, for a lab that names none.

    A schedule gets spare runs even without `refine`: corrections and unplanned runs need some.
    """
    size = problem.size
    if problem.strategy == "pivot_partition":
        spare = max(3 * size, comb(size, 2)) if problem.refine else 3 * size
        return min(MAX_RUNS, runs_needed(problem) + spare * problem.replicates)
    space = space_of(problem)
    listed = (design_space(space) if problem.strategy == "fixed_design" else space).listed
    possible = MAX_RUNS if listed is None else len(listed)
    if problem.strategy == "fixed_design":
        # Half as many runs again as parameters leaves enough to estimate the noise.
        orders = min(possible, max(12, parameter_count(space, problem.model) * 3 // 2))
    else:
        # The richest plain effect, a cost for each directed step, has about size² unknowns.
        orders = min(2 * possible, size * size + size + RUNS_PER_VARIABLE * len(problem.variables))
    return min(MAX_RUNS, max(1, orders) * problem.replicates)


def forecast(problem: Problem) -> dict[Stage, int]:
    """The runs in each stage. For a stage that may stop early, the most that it can take."""
    if problem.strategy == "fixed_design":
        return {"design": design_runs(problem), "confirm": confirmation_runs(problem)}
    if problem.strategy == "adaptive":
        listed = space_of(problem).listed
        orders = max(opening_size(problem), -(-problem.batch_size // problem.replicates))
        initial = min(
            problem.max_runs, problem.replicates * min(orders, orders if listed is None else len(listed))
        )
        return {"initial": initial, "adaptive": problem.max_runs - initial}
    runs = runs_by_stage(problem)
    if problem.baseline:
        runs["baseline"] = problem.replicates
    if problem.refine:
        runs["refine"] = max(0, problem.max_runs - sum(runs.values()))
    return runs
