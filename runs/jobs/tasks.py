"""The planning and analysis tasks, which Celery workers and the threads of `oofa serve` both run."""

import operator
from collections.abc import Callable

from celery import shared_task

from designs import planning
from designs.models import Experiment
from runs.jobs import doorbell
from runs.jobs.claims import claim, working_on
from runs.jobs.lanes import Lane, survive
from runs.jobs.sizes import Size, compute, size_for, size_of, stored_size
from runs.models import ExperimentState, StoredAnalysis
from runs.queries import load_history
from runs.services.analysis import renew_analysis
from runs.services.plans import store_plan

# Medium and large jobs have threads of their own, so that the worker's stay free for small experiments.
_LANES = {Size.MEDIUM: Lane("medium", 2, operator.call), Size.LARGE: Lane("large", 1, operator.call)}


def plan_experiment(experiment_id: int) -> None:
    """Plan an experiment's next runs and store them, outside any transaction so that logging never waits.

    If the history changes meanwhile, plan once more, and then store those proposals that the change left valid.
    """
    job = ExperimentState.objects.filter(pk=experiment_id)
    for salvage in (False, True):
        state = claim(job)
        if state is None:
            return
        with working_on(job, state):
            experiment = Experiment.objects.get(pk=experiment_id)
            problem, history = experiment.problem(), load_history(experiment)
            plan = compute(planning.plan, problem, history)
            if store_plan(experiment, state.revision, history, plan, salvage=salvage):
                return
            if size_of(experiment) is not size_for(problem, history):
                break  # An import has changed the experiment's size, so the job belongs in another lane.
    # The experiment still needs a plan. Go to the back of the queue, so that other experiments get their turn.
    doorbell.ring(doorbell.PLAN, experiment_id)


def analyse_experiment(experiment_id: int) -> None:
    job = StoredAnalysis.objects.filter(pk=experiment_id)
    if claimed := claim(job):
        with working_on(job, claimed):
            renew_analysis(experiment_id)


def _dispatch(job: Callable[[int], None], experiment_id: int) -> None:
    """Run a small job here, and queue a larger one. A queued job is unclaimed, so an idle worker may take it."""
    if lane := _LANES.get(stored_size(experiment_id)):
        lane.submit(job, experiment_id)
    else:
        job(experiment_id)


@shared_task(name=doorbell.PLAN)  # type: ignore[untyped-decorator]
def plan_task(experiment_id: int) -> None:
    survive(_dispatch, plan_experiment, experiment_id)


@shared_task(name=doorbell.ANALYSE)  # type: ignore[untyped-decorator]
def analyse_task(experiment_id: int) -> None:
    survive(_dispatch, analyse_experiment, experiment_id)
