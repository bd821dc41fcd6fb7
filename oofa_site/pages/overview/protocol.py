"""The rules of the protocol, each with what it protects and what breaking it costs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from designs.models import Experiment
from oofa_site.pages.wording.estimates import Measure, Measures
from oofa_site.pages.wording.formatting import with_unit

FAILURE = Measure("the chance that a run fails", kind="pass_fail")


@dataclass(frozen=True)
class Rule:
    text: str
    purpose: str
    """For example "for Yield"."""
    cost: str
    is_for_main: bool


def rules_of(experiment: Experiment, measures: Measures, protocol: Mapping[str, Any]) -> list[Rule]:
    pairs = zip(protocol["rules"], protocol["reasons"], strict=True)
    return [_rule(experiment, measures, text, reason) for text, reason in pairs]


def _rule(experiment: Experiment, measures: Measures, text: str, reason: Mapping[str, Any]) -> Rule:
    if reason["protects"] == "failure":
        measure, purpose, harm = FAILURE, "against failed runs", f"raises {FAILURE.name}"
    elif reason["protects"] == "other":
        measure = next(other for other in measures.others if other.name == reason["response"])
        purpose = f"for the limit on {measure.name}"
        harm = _harm(measure, is_rise=measure.at_least is None)
        if len(measure.limits) > 1:
            harm = f"moves {measure.name} towards a limit"
    else:
        measure, purpose = measures.main, f"for {measures.main.name}"
        harm = _harm(measure, is_rise=experiment.goal == "minimize")
        if experiment.target is not None:
            harm = f"moves {measure.name} away from the target"

    size, low, high = (
        measure.difference(value, reason["interval"]).removeprefix("+")
        for value in (reason["estimate"], *reason["interval"])
    )
    cost = f"Breaking it {harm} by {with_unit(size, measure.difference_unit)}"
    if low != high:
        cost += f" (95% range: {low} to {high})"
    cost += ". It may matter much less." if reason["is_doubtful"] else "."
    return Rule(text, purpose, cost, reason["protects"] == "main")


def _harm(measure: Measure, *, is_rise: bool) -> str:
    subject = f"the chance that {measure.name} passes" if measure.is_chance else measure.name
    return f"{'raises' if is_rise else 'lowers'} {subject}"
