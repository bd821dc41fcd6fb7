"""From what a PI wants changed to checked settings that are not stored yet."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

from designs.drafts import problems_as_validation_errors
from designs.fields import from_json, to_json
from designs.models import Experiment
from designs.planning import ProblemError, name_key
from designs.planning.names import find_factors
from designs.planning.problem import Level, OtherResponse, Total, Variable
from designs.planning.response import default_goal
from designs.planning.variables import level_key
from designs.steps import flat
from designs.validation import check_and_complete, outgrows_schedule

Given = Mapping[str, Any]
"""The fields that a PI gave for a variable or an other response. Those that are left out stay as they are."""


@problems_as_validation_errors()
def amended(old: Experiment, changes: Mapping[str, Any]) -> Experiment:
    """Return a copy of the experiment with these changes, given as JSON values, and all that follows from them."""
    new = copy(old)
    vars(new).update(changes)
    if "goal" not in changes and old.goal == "minimize" and new.kind != old.kind:
        new.goal = default_goal(new.kind)
    if "target" not in changes and new.goal != "target":
        new.target = None
    _rename_in_settings(new, old.current_names)
    if "totals" in changes:
        new.totals = [from_json(Total, given) for given in changes["totals"]]
    if "other_responses" in changes:
        new.other_responses = [_amended_other(old, given) for given in changes["other_responses"]]
    if "variables" in changes:
        new.variables = _amended_variables(old, changes["variables"])
        new.former_levels = _former_levels(old, new.variables)
    new.baseline_variables = _baseline_values(old, new, changes.get("baseline_variables", {}))
    if new.strategy == "pivot_partition" and outgrows_schedule(new):
        new.strategy, new.left_schedule = "adaptive", True
    # A PI may cut a schedule short, but no other change may outgrow the budget unnoticed.
    check_and_complete(new, short_budget=new.max_runs < (old.schedule_runs or 0))
    return new


@problems_as_validation_errors()
def renamed(old: Experiment, factor: str, name: str) -> tuple[Experiment, int]:
    """Return a copy of the experiment in which the factor has this name, and the factor's position."""
    [position] = find_factors(list(old.positions), old.current_names([factor]), "factor")
    was = old.factor_list[position].name
    _check_free(old, was, name)

    def now(names: Sequence[str]) -> list[str]:
        return [name if one == was else one for one in names]

    new = copy(old)
    new.factor_list = list(map(copy, old.factor_list))
    new.factor_list[position].name = name
    new.positions = {factor.name: factor.position for factor in new.factor_list}
    former = {**old.former_names, was: was}
    new.former_names = {one: now([current])[0] for one, current in former.items() if one != name}
    _rename_in_settings(new, now)
    new.variables = [replace(one, factor=name) if one.factor == was else one for one in old.variables]
    new.pivot = now([old.pivot])[0]
    check_and_complete(new, short_budget=True)
    return new, position


def _rename_in_settings(experiment: Experiment, rename: Callable[[Sequence[str]], list[str]]) -> None:
    """Apply `rename` to each setting that lists factors."""
    experiment.constraints = [{**one, "factors": rename(one["factors"])} for one in experiment.constraints]
    experiment.optional = rename(experiment.optional)
    if not isinstance(experiment.together, bool):
        experiment.together = rename(experiment.together)


def _check_free(experiment: Experiment, was: str, name: str) -> None:
    key = name_key(name)
    if not key:
        raise ProblemError("name", "The name is blank.")
    taken = {
        **{
            one: f"was the name of '{now}', and old files still mean that"
            for one, now in experiment.former_names.items()
            if now != was
        },
        **{one: "is the name of another factor" for one in experiment.positions if one != was},
        **{one.name: "is the name of a variable" for one in experiment.variables},
        **{one.name: "is the name of a response" for one in experiment.other_responses},
    }
    for one, why in taken.items():
        if name_key(one) == key:
            raise ProblemError("name", f"'{one}' {why}. Choose another.")


def _baseline_values(old: Experiment, new: Experiment, given: Mapping[str, Level]) -> dict[str, Level]:
    """Return the given values, and the old ones for the other variables that the baseline still uses."""
    if new.baseline is None:
        return dict(given)
    used = set(map(name_key, old.current_names(flat(new.baseline))))
    unused = [one.name for one in new.variables if one.factor and name_key(one.factor) not in used]
    replaced = set(map(name_key, [*given, *unused]))
    kept = {name: value for name, value in old.baseline_variables.items() if name_key(name) not in replaced}
    return {**kept, **given}


def _amended_other(old: Experiment, given: Given) -> OtherResponse:
    """Return the other response with exactly the given limits. Any other field that is left out stays."""
    for was in old.other_responses:
        if name_key(was.name) == name_key(given["name"]):
            given = {**to_json(was), "at_least": None, "at_most": None, **given, "name": was.name}
    return from_json(OtherResponse, given)


def _amended_variables(old: Experiment, given: Sequence[Given]) -> list[Variable]:
    """Return the amended variables in their stored sequence."""
    names = [variable.name for variable in old.variables]
    if sorted(map(name_key, names)) != sorted(name_key(one["name"]) for one in given):
        raise ProblemError(
            "variables",
            f"List each variable once. There are: {', '.join(names) or 'none'}. "
            "To add or drop one, start a new experiment that learns from this one.",
        )
    by_key = {name_key(one["name"]): one for one in given}
    return [_amended_variable(old, was, by_key[name_key(was.name)]) for was in old.variables]


def _amended_variable(old: Experiment, was: Variable, given: Given) -> Variable:
    new = from_json(Variable, {**to_json(was), **given, "name": was.name})
    if new.range if was.levels else new.levels:
        kept = "levels" if was.levels else "a range"
        raise ProblemError("variables", f"'{was.name}' must keep {kept}, which its runs were given.")
    spelling = {level_key(level): level for level in _levels_ever(old, was)}
    return replace(
        new,
        factor=old.current_names([new.factor])[0] if new.factor else None,
        levels=tuple(spelling.get(level_key(level), level) for level in new.levels),
    )


def _levels_ever(old: Experiment, variable: Variable) -> list[Level]:
    return [*variable.levels, *old.former_levels.get(variable.name, ())]


def _former_levels(old: Experiment, variables: Sequence[Variable]) -> dict[str, list[Level]]:
    dropped = {
        was.name: [level for level in _levels_ever(old, was) if level not in new.levels]
        for was, new in zip(old.variables, variables, strict=True)
    }
    return {name: levels for name, levels in dropped.items() if levels}
