"""Queueing the runs that confirm a recommendation."""

import random
from dataclasses import asdict

from accounts.access import require
from accounts.models import Role, User
from designs.models import Experiment
from runs.confirmations.design import Design, design_confirmation
from runs.errors import Archived, Conflict, NotYet
from runs.models import Confirmation, EventType
from runs.queries import tried_recipes, waiting_confirmation
from runs.services.analysis import current_analysis
from runs.services.change import Change, changing

REASON = "Part of a direct comparison, whose runs are done in this random sequence and in one block."
"""The same for every run, so that it tells the technician nothing of what is expected."""
STILL_WORKING = "The latest change is still being worked out, so the recommendation may change."


def prepare_confirmation(user: User, experiment: Experiment) -> Design | None:
    """Return the runs that would confirm the result, or None if a confirmation is waiting already.

    This may fit a model, so call it outside any transaction. Raises `NotYet` while a plan or an analysis is due.
    """
    require(user, experiment.project_id, Role.PI)
    if experiment.archived:
        raise Archived
    if waiting_confirmation(experiment):
        return None
    if experiment.state.waiting and not (experiment.state.error or experiment.state.stopped):
        raise NotYet(STILL_WORKING)
    report = current_analysis(experiment)
    if report.state == "error":
        raise Conflict("analysis", f"The analysis failed, so there are no rules to test: {report.cause}")
    if report.state != "ready" or report.data is None:
        raise NotYet(STILL_WORKING)
    return design_confirmation(experiment, report.data)


def queue_confirmation(
    user: User, experiment: Experiment, design: Design | None
) -> tuple[Confirmation, bool]:
    """Queue what `prepare_confirmation` gave for this same `experiment` object, even beyond the budget.

    Return the confirmation, and whether it is new. While one is waiting, no second one is queued.
    """
    require(user, experiment.project_id, Role.PI)
    prepared_at = experiment.state.revision
    with changing(experiment, user) as change:
        if waiting := waiting_confirmation(experiment):
            return waiting, False
        if design is None or change.state.revision != prepared_at or change.state.stopped:
            raise NotYet(STILL_WORKING)
        confirmation = Confirmation(
            experiment=experiment,
            number=max(experiment.confirmations.values_list("number", flat=True), default=0) + 1,
            arms=[asdict(arm) for arm in design.arms],
            left_out=design.left_out,
            created_by=user,
            created_at=change.now,
        )
        # Runs that were imported from another experiment may have brought such a label with them.
        while experiment.runs.filter(block=confirmation.block).exists():
            confirmation.number += 1
        confirmation.save()
        change.reopen()
        numbers = _add_runs(change, confirmation, design)
        after = {"confirmation": confirmation.number, "block": confirmation.block, "runs": numbers}
        change.log(EventType.CONFIRMATION_QUEUED, after=after, reason=" ".join(design.left_out))
        change.request_plan(rewrites=True)
    return confirmation, True


def _batches(change: Change, design: Design) -> list[int | None]:
    """Return the batch of each arm. Arms share one, unless they differ in a `per_batch` variable."""
    names = [variable.name for variable in change.experiment.variables if variable.per_batch]
    recommended = design.arms[0].variables
    shared = [tuple(arm.variables.get(name, recommended.get(name)) for name in names) for arm in design.arms]
    numbers = {values: change.start_batch() for values in dict.fromkeys(shared)}
    return [numbers[values] for values in shared]


def _add_runs(change: Change, confirmation: Confirmation, design: Design) -> list[int]:
    """Add the runs in rounds that each have every arm once, so that drift falls on all arms alike."""
    experiment, numbers = change.experiment, []
    problem, tried = experiment.problem(), tried_recipes(experiment)
    shuffler = random.Random(f"{experiment.seed} {confirmation.number}")
    batches = _batches(change, design)
    for _ in range(design.replicates):
        for place, arm in shuffler.sample(list(enumerate(design.arms)), len(design.arms)):
            order = experiment.steps(tuple(arm.order))
            key = problem.canonical(experiment.recipe(order, arm.variables))
            run = change.propose(
                order,
                "confirm",
                REASON,
                replicate=key in tried,
                variables=arm.variables,
                batch=batches[place],
            )
            run.confirmation, run.arm, run.block = confirmation, place, confirmation.block
            tried.add(key)
            numbers.append(run.number)
    return numbers
