"""An experiment as it is stored: its settings, its factors, and the runs that it took over from earlier ones."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import lru_cache
from operator import is_not
from typing import Any, cast

from django.db import models
from django.utils import timezone
from django.utils.functional import cached_property

from accounts.models import Project, User
from designs import planning
from designs.experiment_settings import SETTINGS, ExperimentSettings
from designs.fields import JSONField
from designs.planning.earlier import load_earlier
from designs.planning.names import Written, find_factors
from designs.planning.problem import Bounds, Kind, Level, Shape, Values
from designs.planning.report import Steps
from designs.planning.space.breaks import breaks
from designs.planning.space.constraints import Checker
from designs.planning.steps import order_from_steps, steps_of
from designs.planning.variables import allows, checked_values, counted_as, usual, written
from designs.planning.weighing import counted_recipe
from designs.steps import as_steps, flat, steps_in

PLANNER_SETTINGS = [field.name for field in fields(planning.Problem) if field.name in SETTINGS]
"""The planner is given every setting for which its `Problem` has a field of the same name."""
RECIPE_SETTINGS = ("shape", "constraints", "variables", "totals", "optional", "factors_per_run", "together")
"""The settings that say which recipes are allowed."""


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

    @property
    def is_flexible(self) -> bool:
        """Whether a run may be something other than every factor in a step of its own."""
        return bool(self.optional or self.factors_per_run or self.together)

    @property
    def baseline_order(self) -> list[str] | None:
        """The factors that the baseline uses, the first added first."""
        return self.baseline and flat(self.baseline)

    @property
    def baseline_steps(self) -> Steps | None:
        """The baseline with a list for every step. `baseline` itself has a list only for a step that is shared."""
        return self.baseline and as_steps(self.baseline)

    def names(self, order: planning.Order) -> list[str]:
        """Return the names of the factors that one of the planner's orders uses, the first added first."""
        return flat(self.steps(order))

    def steps(self, order: planning.Order) -> Steps:
        """Return the names of the factors that one of the planner's orders adds in each step."""
        factors = self.factor_list
        return [[factors[index].name for index in step] for step in steps_of(order, len(factors))]

    def indices(self, order: Written) -> planning.Order:
        """Return a stored order as the planner takes it. Only a schedule's partial order is shorter than the others."""
        steps = [[self.positions[name] for name in step] for step in as_steps(order)]
        if self.takes_partial_orders and not self.is_flexible and all(len(step) == 1 for step in steps):
            return tuple(index for [index] in steps)
        return order_from_steps(steps, len(self.positions))

    def current_names(self, names: Sequence[str]) -> list[str]:
        """Return these names of factors, with each former name replaced by the current one."""
        if not self.former_names:
            return list(names)
        current = {planning.name_key(old): new for old, new in self.former_names.items()}
        return [current.get(planning.name_key(name), name) for name in names]

    def read_order(self, names: Written, field: str = "order", *, full: bool = False) -> planning.Order:
        """Return the indices of an order that someone wrote with names. Raises `ProblemError` about `field`."""
        problem = _bare_problem(tuple(self.positions), self.is_flexible)
        full = full or not self.takes_partial_orders
        steps = [self.current_names(step) for step in as_steps(names)]
        return planning.parse_order(problem, steps, field, full=full)

    def can_hold(self, order: Written) -> bool:
        """Return whether a stored order makes sense under the present settings, even if it breaks some of them."""
        try:
            self.read_order(order)
        except planning.ProblemError:
            return False
        return True

    def read_values(
        self,
        given: Mapping[str, object],
        field: str = "variables",
        otherwise: Mapping[str, Level] | None = None,
        order: Written | None = None,
    ) -> dict[str, Level]:
        """Return a checked value for each variable, from `given` or else from `otherwise`. Raises `ProblemError`.

        The variables of the factors that `order` leaves out need no value, and get none. They may be given as 0.
        """
        if not (self.variables or given):
            return {}
        rules = self._recipe_rules()
        variables = tuple(
            replace(variable, levels=(*variable.levels, *self.former_levels.get(variable.name, ())))
            for variable in rules.variables
        )
        indices = self.read_order(order) if order and self.is_flexible else ()
        unused = self.unused_variables(self.steps(indices)) if indices else []
        unused_keys = set(map(planning.name_key, unused))
        given = {
            name: it for name, it in given.items() if it != 0 or planning.name_key(name) not in unused_keys
        }
        defaults = [(otherwise or {}).get(variable.name) for variable in variables]
        values = checked_values(replace(rules, variables=variables), given, field, defaults, indices)
        return {
            one.name: value for one, value in zip(variables, values, strict=True) if one.name not in unused
        }

    def unused_variables(self, order: Written) -> list[str]:
        """Return the names of the variables that belong to a factor which a stored order leaves out."""
        used = {None, *flat(order)}
        return [variable.name for variable in self.variables if variable.factor not in used]

    def values(self, variables: Mapping[str, Level]) -> Values:
        """Return these values as the planner takes them. A variable of a left-out factor gets its usual one."""
        return tuple(variables[one.name] if one.name in variables else usual(one) for one in self.variables)

    def recipe(self, order: Written, variables: Mapping[str, Level]) -> planning.Recipe:
        """Return a stored order and its values as one recipe of the planner."""
        return (*self.indices(order), *self.values(variables))

    def counted_recipe(self, order: Written, variables: Mapping[str, Level]) -> planning.Recipe:
        """Return the recipe that a run counts as: without weighing errors, and without an optional factor at 0."""
        return counted_recipe(self._recipe_rules(), self.recipe(order, variables))

    def is_same_order(self, one: Written, other: Written) -> bool:
        """Return whether two stored orders are the same. A loop may start anywhere."""
        these, those = ([set(step) for step in as_steps(order)] for order in (one, other))
        start = these.index(those[0]) if self.shape == "cycle" and those[0] in these else 0
        return [*these[start:], *these[:start]] == those

    def are_alike(self, one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
        """Return whether two things with `steps` or an `order`, and with `variables`, count as the same recipe."""
        if self.is_flexible:
            first, second = (self.counted_recipe(steps_in(each), each["variables"]) for each in (one, other))
            return first == second
        if not self.is_same_order(steps_in(one), steps_in(other)):
            return False
        return self.counted(one["variables"]) == self.counted(other["variables"])

    def counted(self, variables: Mapping[str, Level]) -> dict[str, Level]:
        """Return what these values count as: one that misses its range or level by a weighing error is put right."""
        return {
            one.name: counted_as(one, variables[one.name]) for one in self.variables if one.name in variables
        }

    def holds_missed_by(self, variables: Mapping[str, Level]) -> dict[str, str]:
        """Return the held value, with its unit, of each variable that has another value here."""
        return {
            one.name: written(one, one.hold)
            for one in self.variables
            if one.hold is not None and variables.get(one.name, one.hold) != one.hold
        }

    def broken_by(
        self, order: Written, variables: Mapping[str, Level] | None = None, *, exactly: bool = False
    ) -> list[dict[str, Any]]:
        """Return the constraints that a stored order breaks, and whatever else keeps its recipe from being allowed.

        A weighing error is allowed for, unless `exactly` says that the values are still to be weighed out.
        """
        if variables and not exactly:
            variables = self.counted(variables)
        if not (self.is_flexible or self.totals):
            return self._broken_constraints(flat(order)) + self._left_ranges(variables or {})
        rules, recipe = self._recipe_rules(), self.recipe(order, variables or {})
        counted = counted_recipe(rules, recipe)
        found = breaks(rules, counted[: rules.size] + recipe[rules.size :], exactly=exactly)
        if variables is None:
            found = [one for one in found if one["type"] != "total"]
        if self.shape == "cycle":  # whose constraints are judged from the start that breaks fewest
            return self._broken_constraints(flat(order)) + [one for one in found if not one["factors"]]
        return found

    def _left_ranges(self, variables: Mapping[str, Level]) -> list[dict[str, Any]]:
        return [
            {"type": "range", "factors": [], "variable": variable.name}
            for variable in self.variables
            if variable.name in variables and not allows(variable, variables[variable.name])
        ]

    def _broken_constraints(self, order: Sequence[str]) -> list[dict[str, Any]]:
        if not self.constraints:
            return []
        is_partial = self.left_schedule and len(order) < len(self.factor_list)
        return [self.constraints[index] for index in self._checker().broken(order, is_partial=is_partial)]

    def _checker(self) -> Checker:
        """Return the checker of the constraints, which is kept until `constraints` is given a new list."""
        made_for, checker = vars(self).get("_last_checker", (None, None))
        if made_for is not self.constraints:
            checker = Checker(self.constraints, cast(Shape, self.shape))
            self._last_checker = self.constraints, checker
        return cast(Checker, checker)

    def _recipe_rules(self) -> planning.Problem:
        """Return a problem with only the factors and `RECIPE_SETTINGS`. It is kept until one of those is replaced."""
        sources = [self.factor_list, *(getattr(self, name) for name in RECIPE_SETTINGS)]
        made_from, rules = vars(self).get("_last_rules", (None, None))
        if made_from is None or any(map(is_not, made_from, sources)):
            rules = planning.Problem(**self._recipe_settings())
            self._last_rules = sources, rules
        return cast(planning.Problem, rules)

    def _recipe_settings(self) -> dict[str, Any]:
        """Return the factors and `RECIPE_SETTINGS` as the planner takes them. Raises `ProblemError`."""
        find, together = self._find_factors, self.together
        return {
            "factors": tuple(planning.Factor(factor.name, factor.properties) for factor in self.factor_list),
            "shape": self.shape,
            "constraints": tuple(
                planning.Constraint(one["type"], find(one["factors"], "constraints"))
                for one in self.constraints
            ),
            "variables": tuple(
                replace(one, factor=find([one.factor], "variables")[0]) if one.factor else one
                for one in self.variables
            ),
            "totals": tuple(self.totals),
            "optional": tuple(sorted(find(self.optional, "optional"))),
            "factors_per_run": self.factors_per_run and tuple(self.factors_per_run),
            "together": together if isinstance(together, bool) else tuple(sorted(find(together, "together"))),
        }

    def _find_factors(self, names: Sequence[str], field: str) -> planning.Order:
        return find_factors([factor.name for factor in self.factor_list], names, field)

    def problem(self) -> planning.Problem:
        """Return the settings as the planner takes them, with factors by index. Raises `ProblemError`."""
        settings = {name: getattr(self, name) for name in PLANNER_SETTINGS}
        settings.update(
            pivot=self._find_factors([self.pivot], "pivot")[0] if self.pivot else None,
            split_by=self.split_by or None,
            ranges={name: (low, high) for name, (low, high) in self.ranges.items()},
            kind=self.kind,
            bounds=self.bounds,
            baseline=self.baseline and self.recipe(self.baseline, self.baseline_variables),
            other_responses=tuple(self.other_responses),
        )
        return planning.Problem(**settings | self._recipe_settings())


@lru_cache(maxsize=16)  # an import reads 2,000 orders of the same factors
def _bare_problem(names: tuple[str, ...], is_flexible: bool) -> planning.Problem:
    """Return a problem that is good only for parsing orders, for which any one flexible setting does as well as all."""
    return planning.Problem(tuple(map(planning.Factor, names)), together=is_flexible)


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
