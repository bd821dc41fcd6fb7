"""How much work an experiment's model is. Work waits only behind work of its own size."""

from collections.abc import Callable
from enum import Enum

from django.db.models import Count

from designs.models import Experiment
from designs.planning import History, Problem
from runs.jobs.child import Result, in_child

SMALL_FACTORS = 12
SMALL_RUNS = 150
MEDIUM_RUNS = 500


class Size(Enum):
    SMALL = "a fit takes a fraction of a second"
    MEDIUM = "a fit takes seconds"
    LARGE = "a fit takes hundreds of megabytes, since memory grows with the square of the runs"


def size_of(experiment: Experiment) -> Size:
    return _size(len(experiment.factor_list), experiment.state.measured)


def size_for(problem: Problem, history: History) -> Size:
    return _size(problem.size, len(history.measured))


def stored_size(experiment_id: int) -> Size:
    """In one query. A message may name an experiment that is not there, as after a restore."""
    counts = Experiment.objects.filter(pk=experiment_id).values_list(Count("factors"), "state__measured")
    return next((_size(*row) for row in counts), Size.SMALL)


def compute(function: Callable[[Problem, History], Result], problem: Problem, history: History) -> Result:
    """Starting a process takes about a second, which only large work repays."""
    if size_for(problem, history) is Size.LARGE:
        return in_child(function, problem, history)
    return function(problem, history)


def _size(factors: int, runs: int) -> Size:
    if runs > MEDIUM_RUNS:
        return Size.LARGE
    return Size.SMALL if factors <= SMALL_FACTORS and runs <= SMALL_RUNS else Size.MEDIUM
