"""Whether there is anything to recommend, how sure that is, and what to do next."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from designs import planning
from designs.models import Experiment
from designs.planning.adaptive.other_responses import SAFE
from designs.planning.history import LIKELY_WITHIN
from designs.planning.report import ALL_RULED_OUT, OUT_OF_REACH
from oofa_site.pages.overview.own_runs import beyond_limits, with_own_runs
from oofa_site.pages.wording import labels
from oofa_site.pages.wording.estimates import Measure
from oofa_site.pages.wording.formatting import count, rounded_up, with_unit
from runs.models import StoredAnalysis
from runs.services.analysis import explains

ENDINGS = {
    "in_progress": "",
    "schedule": "The planned runs are done.",
    "exhaustive": "Every allowed {noun} was measured.",
    "converged": "The search has settled after {runs}.",
    "budget": "The budget ran out after {runs}.",
    "stopped": "The experiment was stopped after {runs}.",
}
ABOUT_LIMITS = ("No run has a value for ", "No run so far is likely to be within the limits")
"""How those of the planner's warnings begin that the verdict puts in its own words."""
WAYS_ON = {"exhaustive": "repeat the best runs", "stopped": "resume"}
VERY_UNLIKELY = 0.05
NEGLIGIBLE = 1e-9
"""A headroom below this share of the estimate is rounding error."""


@dataclass(frozen=True)
class Verdict:
    title: str
    text: str
    badge: str = ""
    """What to call the leading order elsewhere on the page. Empty if it is not to be shown at all."""
    is_firm: bool = False
    """Whether the lab is told to use it."""

    def says(self, warning: str) -> bool:
        """Return whether this warning of the planner would only repeat the verdict."""
        is_the_title = self.badge == "Closest" and warning.startswith(OUT_OF_REACH)
        return is_the_title or warning.startswith(ABOUT_LIMITS)


def stored_evidence(experiments: Sequence[Experiment]) -> dict[int, str]:
    """Return `Analysis.verdict` for each experiment whose stored analysis is up to date. It fits no model."""
    revisions = {experiment.pk: experiment.state.revision for experiment in experiments}
    stored = StoredAnalysis.objects.filter(pk__in=revisions, planner_version=planning.VERSION)
    rows = stored.values_list("pk", "revision", "data__verdict")
    return {pk: evidence for pk, revision, evidence in rows if revision == revisions[pk]}


def verdict(experiment: Experiment) -> Verdict:
    return judge(experiment, stored_evidence([experiment]).get(experiment.pk))


def estimated_result(experiment: Experiment, analysis: Mapping[str, Any]) -> dict[str, Any] | None:
    """Return the result, with what the analysis and the runs can add to one from a schedule or an earlier release."""
    result, best_orders = experiment.state.result, analysis.get("best_orders", ())
    if result is None:
        return None
    own = next((row for row in best_orders if experiment.are_alike(row, result)), None)
    if own and result["headroom"] is None and explains(experiment, best_orders, result):
        result["headroom"] = analysis.get("headroom")
    if own and result["interval"] is None:
        result |= {key: own[key] for key in ("estimate", "interval", "gain")}
    return with_own_runs(experiment, result)


def judge(experiment: Experiment, evidence: str | None, analysis: Mapping[str, Any] | None = None) -> Verdict:
    """Say what the experiment has found. `evidence` is `Analysis.verdict`, or None while that is not up to date."""
    state, nothing = experiment.state, "No recommendation yet"
    if ALL_RULED_OUT in state.warnings:
        advice = "look for the cause, or change the factors"
        return Verdict(nothing, f"No order can be run, so there is nothing to recommend: {advice}.")
    is_for_another_question = state.waiting and state.amended_at_revision == state.revision
    if (result := estimated_result(experiment, analysis or {})) and not is_for_another_question:
        return _Judge(experiment, result, evidence).verdict()
    if state.waiting and state.measured:
        return Verdict(nothing, "The runs are being weighed.")
    if state.status == "active":
        return Verdict(
            nothing, "No allowed order has been measured in full, so there is nothing to recommend yet."
        )
    way_on = "resume" if state.stopped else "allow more runs"
    return Verdict(
        nothing, f"No allowed order has been measured in full, so {way_on} to get a recommendation."
    )


def is_baseline(experiment: Experiment, recipe: Mapping[str, Any]) -> bool:
    return experiment.baseline is not None and experiment.are_alike(
        recipe, {"order": experiment.baseline, "variables": experiment.baseline_variables}
    )


def lead(experiment: Experiment, recipe: Mapping[str, Any]) -> float:
    """Return by how much a result or a prediction is nearer to the goal than the baseline."""
    estimate, gain = recipe["estimate"], recipe["gain"]["estimate"]
    if experiment.target is not None:
        return float(abs(estimate - gain - experiment.target) - abs(estimate - experiment.target))
    return float(-gain if experiment.goal == "minimize" else gain)


def unknown_limits(experiment: Experiment, recipe: Mapping[str, Any]) -> list[str]:
    """Return the responses with a limit for which a result or a prediction has no value and no estimate."""
    return [
        one.name for one in experiment.other_responses if one.is_limited and one.name not in recipe["others"]
    ]


def close_call(best_orders: Sequence[Mapping[str, Any]]) -> bool:
    """Return whether the two leading measured orders differ by less than the uncertainty of that difference."""
    leaders = [prediction for prediction in best_orders if prediction["runs"]][:2]
    if len(leaders) < 2:
        return False
    margin = math.hypot(*(high - low for low, high in (leader["interval"] for leader in leaders))) / 2
    return bool(abs(leaders[0]["estimate"] - leaders[1]["estimate"]) <= margin)


class _Judge:
    def __init__(self, experiment: Experiment, result: Mapping[str, Any], evidence: str | None) -> None:
        self.experiment, self.result, self.evidence = experiment, result, evidence
        self.basis, self.noun = experiment.state.basis, labels.noun(experiment)
        self.way_on = WAYS_ON.get(self.basis, "allow more runs")
        self.has_limits = any(other.is_limited for other in experiment.other_responses)
        if evidence == "too_little_data" and self.basis == "exhaustive" and experiment.noise_sd == 0:
            self.evidence = "effect"

    def verdict(self) -> Verdict:
        within = self.result["chance_within_limits"]
        if within is not None and within < LIKELY_WITHIN:
            return self._say(
                f"No {self.noun} is likely to be within the limits",
                [f"This {self.noun} is shown only because it comes nearest."],
                f"Move a limit, or {self.way_on}.",
                badge="Nearest",
            )
        lacking = " or ".join(unknown_limits(self.experiment, self.result))
        if lacking or (self.has_limits and within is None):
            cause = f": it has no value for {lacking}" if lacking else ""
            finding = f"This {self.noun} leads, but whether it is within the limits is not known yet{cause}."
            return self._say(f"Leading {self.noun} so far", [finding], badge="Leading")
        if miss := next((one for one in self.experiment.state.warnings if one.startswith(OUT_OF_REACH)), ""):
            findings = [miss.removeprefix(OUT_OF_REACH).strip(), self._own_runs()]
            advice = "Change the target, or widen what may be tried."
            return self._say(OUT_OF_REACH.rstrip("."), findings, advice, badge="Closest")
        if self.evidence == "no_effect":
            return self._without_effect()
        if self.evidence == "effect":
            return self._with_effect()
        doubt = "has not been checked yet" if self.evidence is None else "cannot be told from these runs"
        return self._say(
            f"Leading {self.noun} so far",
            [
                f"This {self.noun} leads, but a better one may exist.",
                f"Whether its lead is more than chance {doubt}.",
                self._own_runs(),
            ],
            f"Before you rely on it, {self.way_on}." if self.evidence else "",
            badge="Leading",
        )

    def _without_effect(self) -> Verdict:
        name = self.experiment.response_name
        cause = "order or variables" if self.experiment.variables else "order"
        if self.experiment.is_flexible:
            cause = "the recipe"
        finding = f"The runs show no effect of {cause} on {name}, though a small one could be hidden."
        if own_runs := self._own_runs():
            advice = "Repeat it before you rely on it."
            return self._say(f"Leading {self.noun} so far", [finding, own_runs], advice, badge="Leading")
        if self.has_limits:
            return self._say(
                "Within the limits, but no better than others",
                [finding, f"This {self.noun} is likely to be within the limits."],
                "Choose by the limits alone.",
                badge="Within the limits",
            )
        keep = (
            "Keep the baseline"
            if self._may_keep_baseline()
            else f"Take whichever {self.noun} works and suits you"
        )
        way_on = "repeat some runs" if self.basis == "exhaustive" else self.way_on
        return self._say(f"No effect of {cause} found", [finding], f"{keep}, or {way_on} to look closer.")

    def _with_effect(self) -> Verdict:
        comparison, is_unproven = self._against_baseline()
        findings = [comparison, self._headroom(), self._own_runs()]
        if self.basis == "in_progress":
            return self._say(f"Best {self.noun} so far", findings, badge="Best so far")
        if is_unproven and self._may_keep_baseline():
            advice = f"Keep the baseline, or {self.way_on} to settle it."
            return self._say(f"Best {self.noun} found", findings, advice, badge="Best found")
        if self.has_limits and (self.result["chance_within_limits"] < SAFE or self._own_runs()):
            advice = "It may be beyond a limit, so repeat it before you rely on it."
            return self._say(f"Best {self.noun} found", findings, advice, badge="Best found")
        is_sure = (
            self.basis in ("converged", "exhaustive") and (self.result["chance_better"] or 0) < VERY_UNLIKELY
        )
        advice = "Use it." if is_sure else f"Use it, or {self.way_on}."
        return self._say(f"Recommended {self.noun}", findings, advice, badge="Recommended", is_firm=True)

    def _headroom(self) -> str:
        """Say how much could still be gained."""
        experiment, headroom = self.experiment, self.result["headroom"]
        lead_in = "This one did best. " if self.basis == "exhaustive" else ""
        if headroom is None:
            unknown = (
                f"This is the best {self.noun} of those tried. How much could still be gained is not known."
            )
            return lead_in.strip() or unknown
        better = "is better" if experiment.target is None else "comes closer to the target"
        sure = f"model is 90% sure that no allowed {self.noun} {better}"
        if headroom <= NEGLIGIBLE * abs(self.result["estimate"]):
            return f"{lead_in}The {sure}."
        main = Measure(experiment.response_name, experiment.response_unit, experiment.kind)
        size = with_unit(rounded_up(100 * headroom if main.is_chance else headroom), main.difference_unit)
        what = "the chance of passing" if main.is_chance else main.name
        return f"{lead_in}Up to {size} could still be gained in {what}: the {sure} by more."

    def _own_runs(self) -> str:
        """Say so if a run of the leading recipe was itself beyond a limit."""
        names = " and ".join(beyond_limits(self.result))
        return f"A run of this {self.noun} was beyond the limit on {names}." if names else ""

    def _against_baseline(self) -> tuple[str, bool]:
        """Return a sentence that compares the result with the baseline, and whether a gain remains to be shown."""
        gain = self.result["gain"]
        if self.experiment.baseline is None:
            return "", False
        if is_baseline(self.experiment, self.result):
            return "Nothing has beaten the baseline.", False
        if gain is None:
            return "The baseline has not been measured.", False
        ahead = lead(self.experiment, self.result)
        if gain["interval"] is None:
            return "The comparison with the baseline may be partly chance.", ahead <= 0
        # The two may lie on either side of a target: far apart, and yet equally good.
        low, high = gain["interval"]
        doubt = gain["estimate"] - low if gain["estimate"] > 0 else high - gain["estimate"]
        if abs(ahead) <= doubt:
            return f"This {self.noun} is not clearly better than the baseline.", True
        if ahead > 0:
            return f"This {self.noun} is clearly better than the baseline.", False
        fault = "" if self._may_keep_baseline() else ", but may not keep the constraints or limits"
        return f"The baseline does better on {self.experiment.response_name}{fault}.", True

    def _may_keep_baseline(self) -> bool:
        """Return whether the baseline is a safe thing to advise.

        One that has no gain may have failed. With limits, one that does as well may yet be outside them.
        """
        experiment = self.experiment
        return not (
            experiment.baseline is None
            or self.result["gain"] is None
            or self.has_limits
            or experiment.broken_by(experiment.baseline, experiment.baseline_variables)
        )

    def _say(
        self, title: str, findings: Sequence[str], advice: str = "", *, badge: str = "", is_firm: bool = False
    ) -> Verdict:
        if self.basis == "in_progress":
            advice = (
                "" if self.experiment.archived or self.experiment.state.error else "Carry on at the bench."
            )
        ending = ENDINGS[self.basis].format(noun=self.noun, runs=count(self.experiment.state.measured, "run"))
        return Verdict(title, " ".join(filter(None, [ending, *findings, advice])), badge, is_firm)
