"""From what a user asked for to a checked experiment that is not stored yet."""

import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from django.core.exceptions import ValidationError

from accounts.models import Project
from designs import planning
from designs.fields import from_json
from designs.models import Experiment, Factor
from designs.planning.budget import budget_warnings, different_orders
from designs.planning.partition import COORDINATES
from designs.planning.problem import OtherResponse, Total, Variable
from designs.planning.response import default_goal
from designs.validation import check_and_complete, outgrows_schedule


@contextmanager
def problems_as_validation_errors() -> Iterator[None]:
    """Turn the planner's refusals into Django's, which the API and the forms show beside the field."""
    try:
        yield
    except planning.ProblemError as error:
        raise ValidationError({error.field: str(error)}) from error


@problems_as_validation_errors()
def draft_experiment(project: Project, factors: Sequence[Mapping[str, Any]], **fields: Any) -> Experiment:
    """Return an unsaved experiment with its defaults filled in. `fields` are the model's, as JSON values.

    The default strategy is `pivot_partition` wherever that can do what is asked, and otherwise `adaptive`.
    """
    fields.setdefault("goal", default_goal(fields.get("response_kind")))
    fields.setdefault("seed", secrets.randbelow(2**31))
    experiment = Experiment(project=project, **fields)
    experiment.variables = [from_json(Variable, one) for one in fields.get("variables", ())]
    experiment.totals = [from_json(Total, one) for one in fields.get("totals", ())]
    experiment.other_responses = [from_json(OtherResponse, one) for one in fields.get("other_responses", ())]
    # A schedule would take as many runs with earlier ones as without.
    if "strategy" not in fields and (experiment.learn_from or outgrows_schedule(experiment)):
        experiment.strategy = "adaptive"
    experiment.factor_list = [Factor(position=place, **factor) for place, factor in enumerate(factors)]
    _spell_coordinates(experiment)

    problem = check_and_complete(experiment)
    if "max_runs" not in fields:
        experiment.max_runs = planning.default_budget(problem)
    return experiment


def preview(experiment: Experiment) -> dict[str, Any]:
    """Return the partition and the numbers of runs that a draft would lead to."""
    problem = experiment.problem()
    stages = planning.forecast(problem)
    example = _example_order(problem) if problem.constraints or problem.is_flexible else None
    return {
        "strategy": experiment.strategy,
        "partition": experiment.partition,
        "stages": stages,
        "schedule_runs": experiment.schedule_runs,
        "max_runs": experiment.max_runs,
        "total_runs": max(experiment.max_runs, sum(stages.values())),
        "different_orders": different_orders(problem),
        "warnings": budget_warnings(problem, has_earlier_runs=experiment.earlier_count > 0),
        "earlier_runs": experiment.earlier_count,
        "d_efficiency": planning.design_efficiency(problem),
        "example_order": example and problem.names(example),
        "example_steps": example and problem.named_steps(example),
    }


def _example_order(problem: planning.Problem) -> planning.Order:
    """Return an order that keeps the constraints, by which a user can tell whether they say what was meant."""
    search = replace(problem, strategy="adaptive", batch_size=1, replicates=1, baseline=None)
    return planning.plan(search, planning.History()).proposals[0].order


def _spell_coordinates(experiment: Experiment) -> None:
    """Let `Latitude` mean `latitude`, which Algorithm 1 treats unlike other properties."""

    def spell(name: str) -> str:
        return name.lower() if name.lower() in COORDINATES else name

    for factor in experiment.factor_list:
        if len({planning.name_key(name) for name in factor.properties}) < len(factor.properties):
            raise planning.ProblemError("factors", f"'{factor.name}' has two properties of the same name.")
        factor.properties = {spell(name): value for name, value in factor.properties.items()}
    experiment.ranges = {spell(name): bounds for name, bounds in experiment.ranges.items()}
    experiment.split_by = spell(experiment.split_by)
