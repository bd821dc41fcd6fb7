from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, cast

from django.db import models
from django.utils import timezone
from django.utils.functional import cached_property

from accounts.models import Project, User
from designs import planning
from designs.fields import JSONField
from designs.planning.earlier import load_earlier
from designs.planning.names import find_factors
from designs.planning.problem import MAX_RUNS, Bounds, Kind, Level, Shape, Values
from designs.planning.space.constraints import Checker
from designs.planning.variables import allows, checked_values, counted_as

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
    response_bounds = JSONField(null=True)

    goal = models.CharField(max_length=20, default="minimize")
    target = models.FloatField(null=True)
    shape = models.CharField(max_length=20, default="path")
    strategy = models.CharField(max_length=20, default="pivot_partition")
    pivot = models.CharField(max_length=100, blank=True)
    split_by = models.CharField(max_length=100, blank=True)
    ranges = JSONField(default=dict)
    max_side = models.PositiveSmallIntegerField(default=5)
    refine = models.BooleanField(default=True)
    model = models.CharField(max_length=20, default="pwo")
    batch_size = models.PositiveSmallIntegerField(default=1)
    replicates = models.PositiveSmallIntegerField(default=1)
    max_runs = models.PositiveSmallIntegerField(default=MAX_RUNS)
    stop_early = models.BooleanField(default=True)
    tolerance = models.FloatField(null=True)
    noise_sd = models.FloatField(null=True)
    constraints = JSONField(default=list)
    seed = models.PositiveBigIntegerField()
    baseline = JSONField(null=True)
    baseline_variables = JSONField(default=dict)
    variables = JSONField(default=list)
    other_responses = JSONField(default=list)
    learn_from = JSONField(default=list, help_text="Ids, which not every member may be told.")
    archived = models.BooleanField(default=False)

    # What amendments leave behind, so that older runs and files are still understood.
    former_names = JSONField(default=dict, help_text="The current name for each.")
    former_levels = JSONField(default=dict, help_text="By the variable's name.")
    left_schedule = models.BooleanField(default=False, help_text="It began as `pivot_partition`.")

    # Derived, so that lists need no planner.
    partition = JSONField(null=True)
    schedule_runs = models.PositiveSmallIntegerField(null=True)
    earlier_count = models.PositiveIntegerField(default=0, help_text="The runs that `learn_from` gave it.")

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

    def reload(self) -> None:
        """Read again all that a PI may have changed."""
        former_names = self.former_names
        self.refresh_from_db(fields=[field.name for field in self._meta.fields if not field.is_relation])
        if self.former_names != former_names:
            for name in ("factor_list", "positions"):
                vars(self).pop(name, None)

    @cached_property
    def factor_list(self) -> list["Factor"]:
        """The factors as listed. Once the experiment is stored, only their names change."""
        return list(self.factors.all())

    @cached_property
    def positions(self) -> dict[str, int]:
        return {factor.name: factor.position for factor in self.factor_list}

    @cached_property
    def earlier(self) -> tuple[planning.Earlier, ...]:
        """For each of `learn_from`."""
        if not self.learn_from:
            return ()
        return tuple(map(load_earlier, EarlierRuns.objects.get(experiment=self).sources))

    @property
    def variable_list(self) -> tuple[planning.Variable, ...]:
        """`variables`, as the planner has them."""
        names = [factor.name for factor in self.factor_list] if self.variables else []
        return tuple(
            _variable(one, find_factors(names, [one["factor"]], "variables")[0] if one["factor"] else None)
            for one in self.variables
        )

    @property
    def other_list(self) -> tuple[planning.OtherResponse, ...]:
        return tuple(
            planning.OtherResponse(**{**other, "bounds": other["bounds"] and tuple(other["bounds"])})
            for other in self.other_responses
        )

    @property
    def takes_partial_orders(self) -> bool:
        return self.strategy == "pivot_partition" or self.left_schedule

    @property
    def kind(self) -> Kind:
        return cast(Kind, self.response_kind)

    @property
    def bounds(self) -> Bounds | None:
        return self.response_bounds and tuple(self.response_bounds)

    def names(self, order: planning.Order) -> list[str]:
        return [self.factor_list[index].name for index in order]

    def current_names(self, names: Sequence[str]) -> list[str]:
        """With each former name replaced."""
        if not self.former_names:
            return list(names)
        current = {planning.name_key(old): new for old, new in self.former_names.items()}
        return [current.get(planning.name_key(name), name) for name in names]

    def read_order(self, names: Sequence[str], field: str = "order", *, full: bool = False) -> planning.Order:
        """An order as someone wrote it. Raises `ProblemError`."""
        problem = _bare_problem(tuple(self.positions))
        full = full or not self.takes_partial_orders
        return planning.parse_order(problem, self.current_names(names), field, full=full)

    def read_values(
        self,
        given: Mapping[str, object],
        field: str = "variables",
        otherwise: Mapping[str, Level] | None = None,
    ) -> dict[str, Level]:
        """A value for each variable, from `given` or else from `otherwise`. Raises `ProblemError`."""
        if not (self.variables or given):
            return {}
        variables = [
            replace(variable, levels=(*variable.levels, *self.former_levels.get(variable.name, ())))
            for variable in map(_variable, self.variables)
        ]
        defaults = [otherwise[variable.name] for variable in variables] if otherwise else []
        values = checked_values(planning.Problem((), variables=tuple(variables)), given, field, defaults)
        return {variable.name: value for variable, value in zip(variables, values, strict=True)}

    def values(self, variables: Mapping[str, Level]) -> Values:
        return tuple(variables[variable["name"]] for variable in self.variables)

    def recipe(self, order: Sequence[str], variables: Mapping[str, Level]) -> planning.Recipe:
        """A stored order and its values, as the planner spells them."""
        return (*(self.positions[name] for name in order), *self.values(variables))

    def is_same_order(self, one: Sequence[str], other: Sequence[str]) -> bool:
        """Return whether two stored orders are the same. A loop may start anywhere."""
        start = one.index(other[0]) if self.shape == "cycle" and other[0] in one else 0
        return [*one[start:], *one[:start]] == list(other)

    def are_alike(self, one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
        """Return whether two things with an `order` and `variables` count as the same recipe."""
        if not self.is_same_order(one["order"], other["order"]):
            return False
        return self.counted(one["variables"]) == self.counted(other["variables"])

    def counted(self, variables: Mapping[str, Level]) -> dict[str, Level]:
        """Return what these values count as: one that misses its range or level by a weighing error is put right."""
        return {one.name: counted_as(one, variables[one.name]) for one in map(_variable, self.variables)}

    def broken_by(
        self, order: Sequence[str], variables: Mapping[str, Level] | None = None, *, exactly: bool = False
    ) -> list[dict[str, Any]]:
        """Return the constraints that a stored order breaks, and then the variables whose range a value leaves.

        A weighing error is allowed for, unless `exactly` says that the values are still to be weighed out.
        """
        if variables and not exactly:
            variables = self.counted(variables)
        outside = [
            {"type": "range", "factors": [], "variable": variable.name}
            for variable in map(_variable, self.variables)
            if variables and not allows(variable, variables[variable.name])
        ]
        if not self.constraints:
            return outside
        is_partial = self.left_schedule and len(order) < len(self.factor_list)
        return [
            self.constraints[index] for index in self._checker().broken(order, is_partial=is_partial)
        ] + outside

    def _checker(self) -> Checker:
        """Return the checker of the constraints, which is kept until `constraints` is given a new list."""
        made_for, checker = vars(self).get("_last_checker", (None, None))
        if made_for is not self.constraints:
            checker = Checker(self.constraints, cast(Shape, self.shape))
            self._last_checker = self.constraints, checker
        return cast(Checker, checker)

    def problem(self) -> planning.Problem:
        def find(names: Sequence[str], field: str) -> planning.Order:
            return find_factors([factor.name for factor in self.factor_list], names, field)

        return planning.Problem(
            factors=tuple(planning.Factor(factor.name, factor.properties) for factor in self.factor_list),
            pivot=find([self.pivot], "pivot")[0] if self.pivot else None,
            split_by=self.split_by or None,
            ranges={name: (low, high) for name, (low, high) in self.ranges.items()},
            constraints=tuple(
                planning.Constraint(rule["type"], find(rule["factors"], "constraints"))
                for rule in self.constraints
            ),
            kind=self.kind,
            bounds=self.bounds,
            baseline=self.baseline and self.recipe(self.baseline, self.baseline_variables),
            variables=self.variable_list,
            other_responses=self.other_list,
            **{name: getattr(self, name) for name in PLAIN_SETTINGS},
        )


@lru_cache(maxsize=16)  # an import reads 2,000 orders of the same factors
def _bare_problem(names: tuple[str, ...]) -> planning.Problem:
    return planning.Problem(tuple(map(planning.Factor, names)))


def _variable(stored: Mapping[str, Any], factor: int | None = None) -> planning.Variable:
    span, levels = stored["range"] and tuple(stored["range"]), tuple(stored["levels"] or ())
    return planning.Variable(stored["name"], span, stored["step"], levels, factor, stored["unit"])


class EarlierRuns(models.Model):
    """The runs of an experiment's `learn_from`, as they stood at its creation. Only the planner sees them."""

    experiment = models.OneToOneField(Experiment, models.PROTECT, primary_key=True, related_name="+")
    sources = JSONField(help_text="A `planning.Earlier` for each.")

    def __str__(self) -> str:
        return f"Earlier runs of experiment {self.pk}"


class Factor(models.Model):
    experiment = models.ForeignKey(Experiment, models.PROTECT, related_name="factors")
    position = models.PositiveSmallIntegerField()
    name = models.CharField(max_length=100)
    description = models.TextField(blank=True)
    properties = JSONField(default=dict)

    class Meta:
        ordering = ["position"]
        constraints = [models.UniqueConstraint(fields=["experiment", "position"], name="factor_position")]

    def __str__(self) -> str:
        return self.name
