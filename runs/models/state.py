"""Where an experiment stands, and the background work that it waits for."""

from typing import Any

from django.db import models
from django.utils import timezone

from designs.fields import JSONField
from designs.models import Experiment
from designs.steps import as_steps


class Job(models.Model):
    """Background work that the database remembers, so that no lost message can lose it."""

    waiting_since = models.DateTimeField(
        null=True, db_index=True, help_text="Null when there is nothing to do."
    )
    busy_until = models.DateTimeField(
        null=True, help_text="Until then a worker has it, or a retry is not due."
    )
    attempts = models.PositiveSmallIntegerField(default=0)
    error = models.TextField(blank=True, help_text="Why the job was given up.")

    class Meta:
        abstract = True

    @property
    def waiting(self) -> bool:
        return self.waiting_since is not None

    def request(self) -> None:
        self.waiting_since = self.waiting_since or timezone.now()
        if self.error:
            self.busy_until = None
        self.attempts, self.error = 0, ""

    def release(self, *, done: bool) -> None:
        self.busy_until, self.attempts, self.error = None, 0, ""
        if done:
            self.waiting_since = None


class ExperimentState(Job):
    """Where an experiment stands, and its planning job. Every write to the experiment locks this row first."""

    experiment = models.OneToOneField(Experiment, models.PROTECT, primary_key=True, related_name="state")
    revision = models.PositiveIntegerField(
        default=0, help_text="Counts the writes that the planner must see."
    )
    rewritten_at_revision = models.PositiveIntegerField(
        default=0, help_text="The last of those that did more than add to the history."
    )
    amended_at_revision = models.PositiveIntegerField(
        default=0, help_text="The last of those that changed the question, and so voids older analyses."
    )
    changed_at = models.DateTimeField(default=timezone.now, db_index=True)
    stopped = models.BooleanField(default=False)

    last_run_number = models.PositiveIntegerField(default=0)
    last_batch_number = models.PositiveIntegerField(default=0)
    measured = models.PositiveIntegerField(default=0)
    pending = models.PositiveIntegerField(default=0)

    # What the last plan said.
    planned_basis = models.CharField(max_length=20, default="in_progress")
    best = JSONField(null=True)
    assured_gain = models.FloatField(null=True, help_text="Of `best`, to sort by. See `runs.history.keys`.")
    warnings = JSONField(default=list)
    offers = JSONField(default=list, help_text="Those warnings that a rule would answer, each with it.")

    def __str__(self) -> str:
        return self.status

    @property
    def basis(self) -> str:
        """Why the experiment has finished, or `in_progress`, which it also is while a write awaits its plan."""
        if self.stopped:
            return "stopped"
        return "in_progress" if self.waiting else self.planned_basis

    @property
    def status(self) -> str:
        return "active" if self.basis == "in_progress" else "finished"

    @property
    def result(self) -> dict[str, Any] | None:
        if not self.best:
            return None
        # A best order that an older planner stored lacks some keys.
        later: dict[str, Any] = {
            "steps": as_steps(self.best["order"]),
            "variables": {},
            "chance_within_limits": None,
            "gain": None,
            "headroom": None,
        }
        unknown = dict.fromkeys(("observed", "censored", "runs_beyond_limit"))
        others = {name: unknown | other for name, other in self.best.get("others", {}).items()}
        return {**later, **self.best, "others": others, "basis": self.basis}


class StoredAnalysis(Job):
    """The latest analysis of an experiment, and the job that renews it."""

    experiment = models.OneToOneField(Experiment, models.PROTECT, primary_key=True, related_name="+")
    revision = models.PositiveIntegerField(null=True, help_text="The experiment's, when this was computed.")
    planner_version = models.CharField(max_length=20, blank=True)
    data = JSONField(null=True)

    def __str__(self) -> str:
        return f"Analysis at revision {self.revision}"
