"""Sorting experiments by what a fit of their model costs, so that small ones never wait behind large ones."""

from collections.abc import Callable
from enum import Enum
from math import sqrt

from django.db.models import Count

from designs.models import Experiment
from designs.planning import History, Problem
from designs.planning.adaptive.other_responses import RUNS_IN_ALL as MOST_OTHER_RUNS
from designs.planning.model.earlier import MAX_RUNS as MOST_EARLIER_RUNS
from runs.jobs.child import Result, in_child

SMALL_FACTORS = 12
SMALL_RUNS = 150
MEDIUM_RUNS = 500


class Size(Enum):
    SMALL = "a fit takes a fraction of a second"
    MEDIUM = "a fit takes seconds"
    LARGE = "a fit takes hundreds of megabytes, since memory grows with the square of the runs"


def size_of(experiment: Experiment) -> Size:
    return _size(len(experiment.factor_list) + len(experiment.variables), weight_of(experiment))


def weight_of(experiment: Experiment) -> int:
    """Return the number of runs at which one model would cost as much as all of the experiment's models."""
    return _weight(experiment.state.measured, experiment.earlier_count, len(experiment.other_responses))


def size_for(problem: Problem, history: History) -> Size:
    earlier = sum(len(source.runs) for source in history.earlier)
    weight = _weight(len(history.measured), earlier, len(problem.other_responses))
    return _size(problem.size + len(problem.variables), weight)


def stored_size(experiment_id: int) -> Size:
    """Return an experiment's size in one query. One that does not exist, as after a restore, counts as small."""
    columns = (Count("factors"), "variables", "state__measured", "earlier_count", "other_responses")
    rows = list(Experiment.objects.filter(pk=experiment_id).values_list(*columns))
    if not rows:
        return Size.SMALL
    factors, variables, measured, earlier, others = rows[0]
    return _size(factors + len(variables), _weight(measured, earlier, len(others)))


def compute(function: Callable[[Problem, History], Result], problem: Problem, history: History) -> Result:
    """Call a function of the planner, in a child process if the work is large enough to repay a second's start."""
    if size_for(problem, history) is Size.LARGE:
        return in_child(function, problem, history)
    return function(problem, history)


def _weight(measured: int, earlier: int, other_responses: int) -> int:
    """Return the number of runs at which one model would cost as much as the models of all responses."""
    earlier = min(earlier, MOST_EARLIER_RUNS)
    share = min(measured, MOST_OTHER_RUNS // max(2, other_responses))
    return round(sqrt((measured + earlier) ** 2 + other_responses * (share + earlier) ** 2))


def _size(factors: int, runs: int) -> Size:
    if runs > MEDIUM_RUNS:
        return Size.LARGE
    return Size.SMALL if factors <= SMALL_FACTORS and runs <= SMALL_RUNS else Size.MEDIUM
