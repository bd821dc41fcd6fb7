"""The runs of an earlier experiment, put into the terms of a new one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from designs.planning.history import Earlier, History, Observation, Outcome
from designs.planning.names import name_key
from designs.planning.problem import MIN_FACTORS, Level, Problem, ProblemError, Variable
from designs.planning.steps import order_from_steps, steps_of
from designs.planning.variables import level_key


def earlier_runs(problem: Problem, source: Problem, history: History) -> Earlier:
    """Return the source's full runs in terms of `problem`: its factors, variables and responses, matched by name."""
    factors = _matches([one.name for one in source.factors], [one.name for one in problem.factors])
    if len(factors) < MIN_FACTORS:
        raise ProblemError("learn_from", "It shares fewer than three factor names with this experiment.")
    variables = _matches([one.name for one in problem.variables], [one.name for one in source.variables])
    others = {name_key(other.name): other.name for other in problem.other_responses}

    if source.is_flexible and problem.shape == "cycle":
        raise ProblemError(
            "learn_from", "Its runs may leave factors out or share steps, which a round trip cannot."
        )

    def translated(run: Observation) -> Observation:
        steps = [
            [factors[one] for one in step if one in factors] for step in steps_of(run.order, source.size)
        ]
        order = order_from_steps([step for step in steps if step], problem.size)
        return replace(
            run,
            order=tuple(entry for entry in order if entry % problem.size in factors.values()),
            variables=tuple(
                _value(variable, source.variables[variables[place]], run.variables[variables[place]])
                if place in variables
                else None
                for place, variable in enumerate(problem.variables)
            ),
            others={
                others[key]: one for name, one in run.others.items() if (key := name_key(name)) in others
            },
        )

    return Earlier(tuple(translated(run) for run in history.measured if len(run.order) == source.size))


def load_earlier(saved: Mapping[str, Any]) -> Earlier:
    """Rebuild an earlier experiment's runs from the JSON that `dataclasses.asdict` made of them."""

    def loaded(run: Mapping[str, Any]) -> Observation:
        others = {name: Outcome(**outcome) for name, outcome in run["others"].items()}
        return Observation(
            **{**run, "order": tuple(run["order"]), "variables": tuple(run["variables"]), "others": others}
        )

    return Earlier(tuple(map(loaded, saved["runs"])))


def _matches(names: Sequence[str], among: Sequence[str]) -> dict[int, int]:
    """Map the index of each name to the index of the same name in `among`, where there is one."""
    places = {name_key(name): place for place, name in enumerate(among)}
    return {place: places[key] for place, name in enumerate(names) if (key := name_key(name)) in places}


def _value(variable: Variable, was: Variable, value: Level) -> Level | None:
    """Return an earlier run's value for this variable, or None if its unit or its kind has changed."""
    if variable.unit != was.unit and variable.unit and was.unit:
        return None
    if variable.is_numeric:
        return None if isinstance(value, str) else value
    return next((level for level in variable.levels if level_key(level) == level_key(value)), value)
