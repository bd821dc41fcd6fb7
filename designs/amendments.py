"""From what a PI wants changed to checked settings that are not stored yet."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

from designs.drafts import problems_as_validation_errors
from designs.models import Experiment
from designs.planning import ProblemError, name_key
from designs.planning.names import find_factors
from designs.planning.response import default_goal
from designs.planning.variables import level_key
from designs.validation import outgrows_schedule, settle

Described = dict[str, Any]
"""A variable or another response, as it is given or stored."""


@problems_as_validation_errors()
def amended(old: Experiment, changes: Mapping[str, Any]) -> Experiment:
    """A copy with these changes to its fields, and with all that follows from them."""
    new = copy(old)
    vars(new).update(changes)
    if "goal" not in changes and old.goal == "minimize" and new.kind != old.kind:
        new.goal = default_goal(new.kind)
    if "target" not in changes and new.goal != "target":
        new.target = None
    if "baseline_variables" in changes:
        given = changes["baseline_variables"]
        named = set(map(name_key, given))
        kept = {name: value for name, value in old.baseline_variables.items() if name_key(name) not in named}
        new.baseline_variables = (kept if new.baseline else {}) | given
    elif new.baseline is None:
        new.baseline_variables = {}
    new.constraints = [{**rule, "factors": old.current_names(rule["factors"])} for rule in new.constraints]
    new.other_responses = [_other(old, other) for other in new.other_responses]
    new.variables = _variables(old, new.variables)
    new.former_levels = _former_levels(old, new.variables)
    if new.strategy == "pivot_partition" and outgrows_schedule(vars(new)):
        new.strategy, new.left_schedule = "adaptive", True
    # A PI may cut a schedule short, but no other change may outgrow the budget unnoticed.
    settle(new, short_budget=new.max_runs < (old.schedule_runs or 0))
    return new


@problems_as_validation_errors()
def renamed(old: Experiment, factor: str, name: str) -> tuple[Experiment, int]:
    """A copy in which the factor has that name, and the factor's position."""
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
    new.constraints = [{**rule, "factors": now(rule["factors"])} for rule in old.constraints]
    new.variables = [{**variable, "factor": now([variable["factor"]])[0]} for variable in old.variables]
    new.pivot = now([old.pivot])[0]
    settle(new, short_budget=True)
    return new, position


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
        **{one["name"]: "is the name of a variable" for one in experiment.variables},
        **{one["name"]: "is the name of a response" for one in experiment.other_responses},
    }
    for one, why in taken.items():
        if name_key(one) == key:
            raise ProblemError("name", f"'{one}' {why}. Choose another.")


def _namesake(stored: Sequence[Described], given: Described) -> Described | None:
    return next((one for one in stored if name_key(one["name"]) == name_key(given["name"])), None)


def _other(old: Experiment, given: Described) -> Described:
    """Its limits are those given. All else that is left out stays."""
    was = _namesake(old.other_responses, given)
    return {**was, "at_least": None, "at_most": None, **given, "name": was["name"]} if was else given


def _variables(old: Experiment, given: Sequence[Described]) -> list[Described]:
    """In their stored sequence. Whatever one of them leaves out stays."""
    names = [variable["name"] for variable in old.variables]
    if sorted(map(name_key, names)) != sorted(name_key(variable["name"]) for variable in given):
        raise ProblemError(
            "variables",
            f"List each variable once. There are: {', '.join(names) or 'none'}. "
            "To add or drop one, start a new experiment that learns from this one.",
        )
    return [_variable(old, was, _namesake(given, was) or {}) for was in old.variables]


def _variable(old: Experiment, was: Described, given: Described) -> Described:
    new = {**was, **given, "name": was["name"]}
    new["factor"] = new["factor"] and old.current_names([new["factor"]])[0]
    if new["range" if was["levels"] else "levels"]:
        kept = "levels" if was["levels"] else "a range"
        raise ProblemError("variables", f"'{was['name']}' must keep {kept}, which its runs were given.")
    if new["levels"]:
        spelling = {level_key(level): level for level in _levels_ever(old, was)}
        new["levels"] = [spelling.get(level_key(level), level) for level in new["levels"]]
    return new


def _levels_ever(old: Experiment, variable: Described) -> list[Any]:
    return [*(variable["levels"] or ()), *old.former_levels.get(variable["name"], ())]


def _former_levels(old: Experiment, variables: Sequence[Described]) -> dict[str, list[Any]]:
    dropped = {
        was["name"]: [level for level in _levels_ever(old, was) if level not in (new["levels"] or ())]
        for was, new in zip(old.variables, variables, strict=True)
    }
    return {name: levels for name, levels in dropped.items() if levels}
