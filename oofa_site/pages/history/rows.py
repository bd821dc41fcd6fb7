"""The rows of the list of experiments. They take the same few queries however many there are."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor
from typing import Any

from designs.models import Experiment
from oofa_site.pages.overview.key_numbers import estimate
from oofa_site.pages.overview.own_runs import beyond_limits
from oofa_site.pages.overview.verdict import Verdict, is_baseline, judge, lead, stored_evidence
from oofa_site.pages.wording.estimates import Measure, measures_by_id
from oofa_site.pages.wording.formatting import with_unit
from oofa_site.pages.wording.recipes import listed


@dataclass(frozen=True)
class Gain:
    """A result's gain over the baseline. Only a clear one has a `size`."""

    note: str
    size: str = ""
    span: str = ""


def experiment_rows(experiments: Sequence[Experiment]) -> list[dict[str, Any]]:
    evidence, measures = stored_evidence(experiments), measures_by_id(experiments)
    rows = []
    for one in experiments:
        result, main, verdict = one.state.result, measures[one.pk].main, judge(one, evidence.get(one.pk))
        rows.append(
            {
                "experiment": one,
                "verdict": verdict,
                "figure": result and estimate(main, result),
                "gain": _gain(one, main, verdict),
                "beyond_limits": result and beyond_limits(result),
                "values": result and listed(one, result["variables"]),
            }
        )
    return rows


def _gain(experiment: Experiment, measure: Measure, verdict: Verdict) -> Gain:
    result, assured = experiment.state.result, experiment.state.assured_gain
    if experiment.baseline is None:
        return Gain("No baseline")
    if not (result and verdict.badge) or verdict.badge == "Nearest":
        return Gain("None yet" if experiment.state.status == "active" else "None found")
    if is_baseline(experiment, result):
        return Gain("The baseline leads")
    if (gain := result["gain"]) is None:
        return Gain("Baseline not measured")
    span = measure.span(gain["interval"], signed=True)
    if assured is None or assured <= 0:
        note = "Not clear of chance" if lead(experiment, result) > 0 else "None found"
        return Gain(note, span=span and with_unit(span, measure.difference_unit))
    size = with_unit(measure.difference(gain["estimate"], gain["interval"]), measure.difference_unit)
    return Gain(_share(assured, "better" if experiment.target is None else "closer"), size, span)


def _share(assured: float, better: str) -> str:
    """Write the number by which gains are sorted, rounded down so that it stays a lower bound."""
    if assured < 0.01:
        return f"Clearly {better}, perhaps by under 1%"
    return f"At least {min(floor(100 * assured), 1000)}% {better}"
