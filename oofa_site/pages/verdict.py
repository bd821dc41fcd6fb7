"""How sure we are of the recommended order and what to do next, in one sentence."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from designs.models import Experiment
from designs.planning.report import ALL_RULED_OUT
from oofa_site.pages.formatting import chance, count, rounded, with_unit

NEGLIGIBLE = 0.01
WITHOUT_RESULT = {
    "in_progress": "there is nothing to recommend yet: carry on at the bench",
    "stopped": "resume the experiment to get a recommendation",
}


def verdict(experiment: Experiment) -> str:
    state = experiment.state
    result = state.result
    if state.error and not state.stopped:
        return "The next runs could not be planned, so a PI needs to look at the cause and try again."
    if ALL_RULED_OUT in state.warnings:
        return "No order can be run, so there is nothing to recommend: look for the cause, or change the factors."
    if result is None:
        advice = WITHOUT_RESULT.get(state.basis, "allow more runs to get a recommendation")
        return f"No complete order has been measured, so {advice}."
    runs, doubt = count(state.measured, "run"), _doubt(experiment, result)
    match state.basis:
        case "in_progress":
            return f"This order leads after {runs} and {doubt}, so carry on at the bench."
        case "schedule":
            return (
                "The planned runs are done and this order did best, but a better one may exist: "
                "use it, or allow more runs to search further."
            )
        case "exhaustive" if (result["chance_better"] or 0) >= NEGLIGIBLE:
            return (
                f"Every allowed order was measured and this one did best, though {doubt}: "
                "use it, or repeat the leading orders if that difference matters."
            )
        case "exhaustive":
            return "Every allowed order was measured and this one did best, so use it."
        case "converged":
            return f"The search has settled on this order after {runs}: {doubt}, so use it."
        case "budget":
            return f"The budget ran out after {runs} with this order ahead, and {doubt}: use it, or allow more runs."
    return f"The experiment was stopped after {runs} with this order ahead, and {doubt}: use it, or resume."


def close_call(best_orders: Sequence[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """The two leading measured orders, if they differ by less than the uncertainty of that difference."""
    leaders = [prediction for prediction in best_orders if prediction["runs"]][:2]
    if len(leaders) < 2:
        return []
    margin = math.hypot(*(high - low for low, high in (leader["interval"] for leader in leaders))) / 2
    return leaders if abs(leaders[0]["estimate"] - leaders[1]["estimate"]) <= margin else []


def _doubt(experiment: Experiment, result: dict[str, Any]) -> str:
    if result["chance_better"] is None:
        return "a better one may exist"
    margin = ""
    if result["tolerance"] and experiment.kind == "pass_fail":
        margin = f" by more than {100 * result['tolerance']:.2g} percentage points"
    elif result["tolerance"]:
        margin = f" by more than {with_unit(rounded(result['tolerance'], 2), experiment.response_unit)}"
    return f"it is {chance(result['chance_better'])} likely that another order beats it{margin}"
