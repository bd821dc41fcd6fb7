"""What the bench may do about waiting runs as a whole: closing a batch, and acknowledging withdrawals."""

from collections.abc import Collection

from django.core.exceptions import ValidationError

from accounts.access import require
from accounts.models import Role, User
from designs.models import Experiment
from runs.models import EventType
from runs.queries import pending_runs, unacknowledged_withdrawals
from runs.services.change import changing


def close_batch(user: User, experiment: Experiment, reason: str = "", batch: int | None = None) -> Experiment:
    """Withdraw the pending runs, so that the next batch is planned.

    With `batch`, only the runs of that batch are withdrawn, so a request that is sent twice cannot close the next one.
    """
    require(user, experiment.project_id, Role.TECHNICIAN)
    with changing(experiment, user) as change:
        if not experiment.whole_batches:
            message = "This experiment is not run in whole batches, so it has no batch to close."
            raise ValidationError({"whole_batches": message})
        runs = pending_runs(experiment)
        for run in runs if batch is None else runs.filter(batch=batch):
            change.withdraw(run, f"The batch was closed. {reason}".strip())
            change.request_plan(rewrites=True)
    return experiment


def acknowledge_withdrawals(user: User, experiment: Experiment, run_ids: Collection[int]) -> None:
    """Record that the bench knows that an amendment withdrew these runs. Ids of other runs are passed over."""
    require(user, experiment.project_id, Role.TECHNICIAN)
    with changing(experiment, user) as change:
        for run in unacknowledged_withdrawals(experiment):
            if run.pk in run_ids:
                run.awaits_acknowledgement = False
                run.save(update_fields=["awaits_acknowledgement"])
                change.log(EventType.RUN_UPDATED, run, {"acknowledged": False}, {"acknowledged": True})
