"""The tasks. Celery workers and the background of `oofa serve` run the same ones."""

from celery import shared_task

from designs import planning
from designs.models import Experiment
from runs.jobs import doorbell
from runs.jobs.claims import claim, working_on
from runs.jobs.lanes import survive
from runs.models import ExperimentState, StoredAnalysis
from runs.queries import load_history
from runs.services.analysis import renew_analysis
from runs.services.plans import store_plan


def plan_experiment(experiment_id: int) -> None:
    """Plan outside any transaction, so that logging never waits on the planner."""
    job = ExperimentState.objects.filter(pk=experiment_id)
    for salvage in (False, True):
        state = claim(job)
        if state is None:
            return
        with working_on(job, state):
            experiment = Experiment.objects.get(pk=experiment_id)
            history = load_history(experiment)
            plan = planning.plan(experiment.problem(), history)
            if store_plan(experiment, state.revision, history, plan, salvage=salvage):
                return
    # Still busy. Go to the back of the queue, so that other experiments get their turn.
    doorbell.ring(doorbell.PLAN, experiment_id)


def analyse_experiment(experiment_id: int) -> None:
    job = StoredAnalysis.objects.filter(pk=experiment_id)
    if claimed := claim(job):
        with working_on(job, claimed):
            renew_analysis(experiment_id)


@shared_task(name=doorbell.PLAN)  # type: ignore[untyped-decorator]
def plan_task(experiment_id: int) -> None:
    survive(plan_experiment, experiment_id)


@shared_task(name=doorbell.ANALYSE)  # type: ignore[untyped-decorator]
def analyse_task(experiment_id: int) -> None:
    survive(analyse_experiment, experiment_id)
