"""Reading experiments, for pages, the API and jobs alike."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Literal

from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from accounts.models import Membership, User
from designs import planning
from designs.models import RECIPE_SETTINGS, Experiment
from designs.planning.weighing import counted_recipe
from designs.steps import grouped
from runs.models import Confirmation, ExperimentState, Plate, Run

# New data never outdates a pending run, so when planning is slow the lab is shown what it can still do.
PATIENCE = timedelta(seconds=5)


def project_ids(user: User) -> QuerySet:
    return Membership.objects.filter(user=user).values("project_id")


def experiments_of(user: User) -> QuerySet[Experiment]:
    return Experiment.objects.filter(project__in=project_ids(user))


def visible_experiments(user: User) -> QuerySet[Experiment]:
    """Return the experiments of the user's projects, with the related rows that showing one takes."""
    return experiments_of(user).select_related("state", "project", "created_by")


def was_renamed(experiment_id: int, former_names: Mapping[str, str]) -> bool:
    """Return whether a factor was renamed since the experiment had these former names.

    A reader takes no lock, and so may have met both the old name and the new.
    """
    return Experiment.objects.filter(pk=experiment_id).exclude(former_names=former_names).exists()


def waiting_experiments(user: User) -> QuerySet[Experiment]:
    """Return the experiments in which runs are waiting at the bench, apart from the examples."""
    return visible_experiments(user).filter(state__pending__gt=0, archived=False, simulated=False)


def sources_of(user: User, experiment: Experiment) -> list[Experiment]:
    """Return the experiments that this one learns from, as far as the user may know of them."""
    readable = experiments_of(user).in_bulk(experiment.learn_from)
    return [readable[pk] for pk in experiment.learn_from if pk in readable]


def shared_sources(experiment: Experiment) -> list[int]:
    """Return the ids in `learn_from` that belong to the same project, so that every member may know of them."""
    shared = (
        Experiment.objects.filter(project_id=experiment.project_id).only("pk").in_bulk(experiment.learn_from)
    )
    return [pk for pk in experiment.learn_from if pk in shared]


def lessons_for(
    user: User, experiment: Experiment, analysis: Mapping[str, Any] | None
) -> list[dict[str, Any]]:
    """Return the analysis's lessons from the sources that the user may know of, each with that `experiment`."""
    sources = {experiment.learn_from.index(source.pk): source for source in sources_of(user, experiment)}
    return [
        {**lesson, "experiment": sources[lesson["source"]]}
        for lesson in (analysis or {}).get("lessons", ())
        if lesson["source"] in sources
    ]


def visible_runs(user: User, **of_experiment: bool) -> QuerySet[Run]:
    # As EXISTS, so that a list walks the runs by id and stops when its page is full.
    mine = experiments_of(user).filter(pk=OuterRef("experiment"), **of_experiment)
    # Prefetched, so that the runs of one experiment share one copy of its settings.
    return Run.objects.filter(Exists(mine)).select_related("recorded_by").prefetch_related("experiment")


def visible_plates(user: User) -> QuerySet[Plate]:
    plates = Plate.objects.filter(experiment__project__in=project_ids(user))
    return plates.select_related("experiment__state", "experiment__project", "created_by")


def runs_of(experiment: Experiment) -> QuerySet[Run]:
    # Through the relation, so that each run knows its experiment without a query.
    return experiment.runs.order_by("number")


def pending_runs(experiment: Experiment) -> QuerySet[Run]:
    return runs_of(experiment).filter(status=Run.Status.PENDING)


def unacknowledged_withdrawals(experiment: Experiment) -> list[Run]:
    """Return the runs that an amendment withdrew, and of which the bench may not know yet."""
    return list(runs_of(experiment).filter(status=Run.Status.WITHDRAWN, awaits_acknowledgement=True))


def waiting_confirmation(experiment: Experiment) -> Confirmation | None:
    """Return the confirmation that still has pending runs, if there is one."""
    return experiment.confirmations.filter(pk__in=pending_runs(experiment).values("confirmation")).first()


def tried_recipes(experiment: Experiment) -> set[planning.Recipe]:
    """Return the recipes that the measured and the pending runs count as, each in its canonical spelling."""
    problem, history = experiment.problem(), load_history(experiment)
    recipes = (*(run.recipe for run in history.measured), *history.pending)
    return {problem.canonical(counted_recipe(problem, recipe)) for recipe in recipes}


def load_history(experiment: Experiment) -> planning.History:
    return load_numbered_history(experiment)[0]


def load_numbered_history(experiment: Experiment) -> tuple[planning.History, list[int]]:
    """Return the planner's history and the number of each measured run in it, from one consistent read."""
    measured, numbers, pending, ruled_out, failed = [], [], [], [], []
    columns = ("number", "order", "status", "stage", "value", "censored", "block", "measured_at", "ruled_out")
    runs: list[Any] = list(
        runs_of(experiment).values_list(*columns, "step_sizes", "variables", "others", "well", named=True)
    )
    if not experiment.positions.keys() >= {name for run in runs for name in run.order}:
        experiment.reload()  # a factor has just been renamed
    times, zone = _times([run for run in runs if run.value is not None]), timezone.get_default_timezone()
    for run in runs:
        steps = grouped(run.order, run.step_sizes)
        order, values = experiment.indices(steps), experiment.values(run.variables)
        if run.value is not None:
            day = run.measured_at.astimezone(zone)
            block = run.block or f"{day:%A} {day.day} {day:%B %Y}"
            others = {
                name: planning.Outcome(other["value"], other["censored"] or None)
                for name, other in run.others.items()
            }
            measured.append(
                planning.Observation(
                    order, run.value, run.censored or None, block, times[run.number], values, others
                )
            )
            numbers.append(run.number)
        elif run.status == Run.Status.PENDING:
            pending.append(order + values)
        # A failed run may leave factors out or share a step, though the settings no longer allow that.
        elif run.ruled_out and experiment.can_hold(steps):
            ruled_out.append(order + values)
        elif run.status == Run.Status.FAILED and experiment.can_hold(steps):
            failed.append(order + values)
    history = planning.History(
        tuple(measured), tuple(pending), tuple(ruled_out), tuple(failed), experiment.earlier
    )
    return history, numbers


def _times(measured: list[Any]) -> dict[int, int]:
    """Return each run's rank in time, by its number.

    Planned runs that were logged together were done in the sequence of their numbers. The lab's own share
    one place: their sheet may have been sorted by the response, which would pass for drift. So do those on a plate.
    """
    moments = {
        run.number: (run.measured_at, 0 if run.stage == "manual" or run.well else run.number)
        for run in measured
    }
    places = {moment: place for place, moment in enumerate(sorted(set(moments.values())))}
    return {number: places[moment] for number, moment in moments.items()}


@dataclass(frozen=True)
class NextStep:
    state: Literal["ready", "planning", "finished", "error"]
    runs: list[Run]
    cause: str | None = None


def for_next_step(experiments: QuerySet[Experiment]) -> QuerySet[Experiment]:
    """Load only the columns that `next_step` reads. Clients poll it, and each column costs ORM time."""
    read = ("waiting_since", "error", "stopped", "planned_basis")
    return experiments.select_related("state").only(
        *RECIPE_SETTINGS, "strategy", "left_schedule", "archived", *(f"state__{name}" for name in read)
    )


def next_step(experiment: Experiment) -> NextStep:
    """Return what the lab should do now. The state is read first, so the runs are never older than it."""
    state: ExperimentState = experiment.state
    if experiment.archived:
        return NextStep("finished", [])
    if state.error and not state.stopped:
        return NextStep("error", list(pending_runs(experiment)), state.error)
    if state.waiting_since and timezone.now() - state.waiting_since < PATIENCE:
        return NextStep("planning", [])
    if state.status == "finished":
        return NextStep("finished", [])
    runs = list(pending_runs(experiment))
    return NextStep("ready" if runs else "planning", runs)
