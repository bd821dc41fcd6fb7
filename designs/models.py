from typing import Any, cast

from django.db import models
from django.utils import timezone
from django.utils.functional import cached_property

from accounts.models import Project, User
from designs import planning
from designs.planning.names import find_factors
from designs.planning.problem import MAX_RUNS, Bounds, Kind, Shape
from designs.planning.space.constraints import broken

PLAIN_SETTINGS = (
    "goal",
    "target",
    "shape",
    "strategy",
    "max_side",
    "refine",
    "model",
    "batch_size",
    "replicates",
    "max_runs",
    "stop_early",
    "tolerance",
    "noise_sd",
    "seed",
)
"""The fields that `Experiment` and `planning.Problem` hold in the same form."""


class Experiment(models.Model):
    """The question. docs/api.md explains each field; `designs.drafts` makes a valid one."""

    project = models.ForeignKey(Project, models.PROTECT, related_name="experiments")
    name = models.CharField(max_length=200)
    description = models.TextField(blank=True)
    external_id = models.CharField(max_length=200, blank=True, db_index=True)
    simulated = models.BooleanField(default=False)
    response_name = models.CharField(max_length=100, default="Response")
    response_unit = models.CharField(max_length=50, blank=True)
    response_kind = models.CharField(max_length=20, default="number")
    response_bounds = models.JSONField(null=True)

    goal = models.CharField(max_length=20, default="minimize")
    target = models.FloatField(null=True)
    shape = models.CharField(max_length=20, default="path")
    strategy = models.CharField(max_length=20, default="pivot_partition")
    pivot = models.CharField(max_length=100, blank=True)
    split_by = models.CharField(max_length=100, blank=True)
    ranges = models.JSONField(default=dict)
    max_side = models.PositiveSmallIntegerField(default=5)
    refine = models.BooleanField(default=True)
    model = models.CharField(max_length=20, default="pwo")
    batch_size = models.PositiveSmallIntegerField(default=1)
    replicates = models.PositiveSmallIntegerField(default=1)
    max_runs = models.PositiveSmallIntegerField(default=MAX_RUNS)
    stop_early = models.BooleanField(default=True)
    tolerance = models.FloatField(null=True)
    noise_sd = models.FloatField(null=True)
    constraints = models.JSONField(default=list)
    seed = models.PositiveBigIntegerField()

    # Derived at creation, so that lists need no planner.
    partition = models.JSONField(null=True)
    schedule_runs = models.PositiveSmallIntegerField(null=True)

    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["project", "external_id"],
                condition=~models.Q(external_id=""),
                name="experiment_external_id",
            )
        ]

    def __str__(self) -> str:
        return self.name

    @cached_property
    def factor_list(self) -> list["Factor"]:
        """The factors as listed. They never change once the experiment is stored."""
        return list(self.factors.all())

    @cached_property
    def positions(self) -> dict[str, int]:
        return {factor.name: factor.position for factor in self.factor_list}

    @property
    def kind(self) -> Kind:
        return cast(Kind, self.response_kind)

    @property
    def bounds(self) -> Bounds | None:
        return self.response_bounds and tuple(self.response_bounds)

    def broken_by(self, order: list[str]) -> list[dict[str, Any]]:
        """The constraints that a stored order breaks."""
        if not self.constraints:
            return []
        # A full order names every factor, so a list of runs needs no query for them.
        place = {name: index for index, name in enumerate(order)}
        rules = [rule for rule in self.constraints if all(name in place for name in rule["factors"])]
        constraints = [
            planning.Constraint(rule["type"], tuple(place[name] for name in rule["factors"]))
            for rule in rules
        ]
        return [rules[index] for index in broken(constraints, cast(Shape, self.shape), len(order))]

    def problem(self) -> planning.Problem:
        names = [factor.name for factor in self.factor_list]
        return planning.Problem(
            factors=tuple(planning.Factor(factor.name, factor.properties) for factor in self.factor_list),
            pivot=find_factors(names, [self.pivot], "pivot")[0] if self.pivot else None,
            split_by=self.split_by or None,
            ranges={name: (low, high) for name, (low, high) in self.ranges.items()},
            constraints=tuple(
                planning.Constraint(rule["type"], find_factors(names, rule["factors"], "constraints"))
                for rule in self.constraints
            ),
            kind=self.kind,
            bounds=self.bounds,
            **{name: getattr(self, name) for name in PLAIN_SETTINGS},
        )


class Factor(models.Model):
    experiment = models.ForeignKey(Experiment, models.PROTECT, related_name="factors")
    position = models.PositiveSmallIntegerField()
    name = models.CharField(max_length=100)
    description = models.TextField(blank=True)
    properties = models.JSONField(default=dict)

    class Meta:
        ordering = ["position"]
        constraints = [models.UniqueConstraint(fields=["experiment", "position"], name="factor_position")]

    def __str__(self) -> str:
        return self.name
