"""An experiment as it is stored: its settings, its factors, and the runs that it took over from earlier ones."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import lru_cache
from typing import Any, cast

from django.db import models
from django.utils import timezone
from django.utils.functional import cached_property

from accounts.models import Project, User
from designs import planning
from designs.experiment_settings import SETTINGS, ExperimentSettings
from designs.fields import JSONField
from designs.planning.earlier import load_earlier
from designs.planning.names import find_factors
from designs.planning.problem import Bounds, Kind, Level, Shape, Values
from designs.planning.space.constraints import Checker
from designs.planning.variables import allows, checked_values, counted_as

PLANNER_SETTINGS = [field.name for field in fields(planning.Problem) if field.name in SETTINGS]
"""The planner is given every setting for which its `Problem` has a field of the same name."""


class Experiment(ExperimentSettings):
    """The question that a lab asks. `designs.drafts` makes a valid one."""

    project = models.ForeignKey(Project, models.PROTECT, related_name="experiments")
    simulated = models.BooleanField(default=False)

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
        """Read the settings from the database again, since a PI may have changed them."""
        former_names = self.former_names
        self.refresh_from_db(fields=[field.name for field in self._meta.fields if not field.is_relation])
        if self.former_names != former_names:
            for name in ("factor_list", "positions"):
                vars(self).pop(name, None)

    @cached_property
    def factor_list(self) -> list["Factor"]:
        """The factors in the sequence in which they were listed. Once they are stored, only their names change."""
        return list(self.factors.all())

    @cached_property
    def positions(self) -> dict[str, int]:
        """Each factor's index in `factor_list`, by its name."""
        return {factor.name: factor.position for factor in self.factor_list}

    @cached_property
    def earlier(self) -> tuple[planning.Earlier, ...]:
        """The runs that each experiment in `learn_from` had when this one was created."""
        if not self.learn_from:
            return ()
        return tuple(map(load_earlier, EarlierRuns.objects.get(experiment=self).sources))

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
        """Return these names of factors, with each former name replaced by the current one."""
        if not self.former_names:
            return list(names)
        current = {planning.name_key(old): new for old, new in self.former_names.items()}
        return [current.get(planning.name_key(name), name) for name in names]

    def read_order(self, names: Sequence[str], field: str = "order", *, full: bool = False) -> planning.Order:
        """Return the indices of an order that someone wrote with names. Raises `ProblemError` about `field`."""
        problem = _bare_problem(tuple(self.positions))
        full = full or not self.takes_partial_orders
        return planning.parse_order(problem, self.current_names(names), field, full=full)

    def read_values(
        self,
        given: Mapping[str, object],
        field: str = "variables",
        otherwise: Mapping[str, Level] | None = None,
    ) -> dict[str, Level]:
        """Return a checked value for each variable, from `given` or else from `otherwise`. Raises `ProblemError`."""
        if not (self.variables or given):
            return {}
        variables = [
            replace(variable, levels=(*variable.levels, *self.former_levels.get(variable.name, ())))
            for variable in self.variables
        ]
        defaults = [otherwise[variable.name] for variable in variables] if otherwise else []
        values = checked_values(planning.Problem((), variables=tuple(variables)), given, field, defaults)
        return {variable.name: value for variable, value in zip(variables, values, strict=True)}

    def values(self, variables: Mapping[str, Level]) -> Values:
        """Return the values of these variables in the experiment's sequence, as the planner takes them."""
        return tuple(variables[variable.name] for variable in self.variables)

    def recipe(self, order: Sequence[str], variables: Mapping[str, Level]) -> planning.Recipe:
        """Return a stored order and its values as one recipe of the planner."""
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
        return {one.name: counted_as(one, variables[one.name]) for one in self.variables}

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
            for variable in self.variables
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
        """Return the settings as the planner takes them, with factors by index. Raises `ProblemError`."""

        def find(names: Sequence[str], field: str) -> planning.Order:
            return find_factors([factor.name for factor in self.factor_list], names, field)

        settings = {name: getattr(self, name) for name in PLANNER_SETTINGS}
        settings.update(
            factors=tuple(planning.Factor(factor.name, factor.properties) for factor in self.factor_list),
            pivot=find([self.pivot], "pivot")[0] if self.pivot else None,
            split_by=self.split_by or None,
            ranges={name: (low, high) for name, (low, high) in self.ranges.items()},
            constraints=tuple(
                planning.Constraint(one["type"], find(one["factors"], "constraints"))
                for one in self.constraints
            ),
            kind=self.kind,
            bounds=self.bounds,
            baseline=self.baseline and self.recipe(self.baseline, self.baseline_variables),
            variables=tuple(
                replace(one, factor=find([one.factor], "variables")[0]) if one.factor else one
                for one in self.variables
            ),
            other_responses=tuple(self.other_responses),
        )
        return planning.Problem(**settings)


@lru_cache(maxsize=16)  # an import reads 2,000 orders of the same factors
def _bare_problem(names: tuple[str, ...]) -> planning.Problem:
    return planning.Problem(tuple(map(planning.Factor, names)))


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
