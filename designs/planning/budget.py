"""How many runs to allow, and how they will be spent."""

from designs.planning.history import Stage
from designs.planning.problem import MAX_RUNS, Problem
from designs.planning.schedule import runs_by_stage


def default_budget(problem: Problem) -> int:
    """A `max_runs` sized to the problem, for a lab that names none.

    A schedule gets spare runs even without `refine`: corrections and unplanned runs need some.
    """
    return min(MAX_RUNS, sum(runs_by_stage(problem).values()) + 3 * problem.size * problem.replicates)


def forecast(problem: Problem) -> dict[Stage, int]:
    """The runs in each stage. For a stage that may stop early, the most that it can take."""
    return runs_by_stage(problem)
