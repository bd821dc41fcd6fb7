"""The confirmation on the top card: what **Confirm** would queue, and what the latest one measured."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django.utils.functional import cached_property

from designs.models import Experiment
from oofa_site.pages.wording import labels
from oofa_site.pages.wording.estimates import Measure, Measures
from oofa_site.pages.wording.formatting import count, with_unit
from runs.confirmations.design import Design, design_confirmation, rule_text
from runs.confirmations.results import describe_confirmation
from runs.errors import Conflict

BOUNDS = {"below": "at most ", "above": "at least "}


@dataclass(frozen=True)
class Cell:
    """What one recipe measured for one response."""

    name: str
    mean: str
    difference: str = ""
    doubt: str = ""
    is_beyond_limit: bool = False


@dataclass
class ConfirmationCard:
    experiment: Experiment
    measures: Measures
    analysis: Mapping[str, Any]
    """Empty if it is out of date, or if the page recommends nothing."""

    @cached_property
    def latest(self) -> dict[str, Any] | None:
        confirmation = self.experiment.confirmations.order_by("number").last()
        return describe_confirmation(self.experiment, confirmation) if confirmation else None

    @cached_property
    def offer(self) -> Design | None:
        is_busy = self.experiment.state.waiting or (self.latest and self.latest["status"] == "waiting")
        if is_busy or self.analysis.get("noise_sd") is None:  # which it is until there is a model
            return None
        try:
            return design_confirmation(self.experiment, self.analysis)
        except Conflict:
            return None

    @property
    def offer_in_words(self) -> str:
        assert self.offer
        experiment, design, state = self.experiment, self.offer, self.experiment.state
        recipes = [f"this {labels.noun(experiment)}"]
        for arm in design.arms[1:]:
            rules = " and ".join(f"“{rule_text(experiment, rule)}”" for rule in arm.rules)
            recipes.append("the baseline" if arm.role == "baseline" else f"one that breaks {rules}")
        what = f" of {recipes[0]}"
        if len(recipes) > 1:
            what = f" in one block: {design.replicates} each of {', '.join(recipes[:-1])} and {recipes[-1]}"
        is_over = state.measured + state.pending + design.runs > experiment.max_runs
        budget = "This goes beyond the budget." if is_over else "This counts towards the budget."
        return " ".join(
            [f"Confirm queues {count(design.runs, 'fresh run')}{what}.", *design.left_out, budget]
        )

    @property
    def rows(self) -> list[dict[str, Any]]:
        assert self.latest
        return [
            {
                **arm,
                "label": self._label(arm),
                "cells": [
                    _cell(self.measures.main, arm["response"]),
                    *(_cell(other, arm["others"][other.name]) for other in self.measures.others),
                ],
            }
            for arm in self.latest["arms"]
        ]

    def _label(self, arm: Mapping[str, Any]) -> str:
        rules = " and ".join(f"“{rule}”" for rule in arm["rules"])
        if arm["role"] == "recommended":
            return "Recommended" if self.latest and self.latest["is_current"] else "Recommended then"
        if arm["role"] == "baseline":
            return f"Baseline, which breaks {rules}" if rules else "Baseline"
        return f"Breaks {rules}"


def _cell(measure: Measure, found: Mapping[str, Any]) -> Cell:
    if found["observed"] is None:
        return Cell(measure.name, "No mean" if found["runs"] else "Not measured")
    sign = labels.CENSORING_SIGNS.get(found["censored"], "")
    mean = f"{sign}{measure.mean(found['observed'])} ({count(found['runs'], 'run')})"
    is_beyond = not found["censored"] and not measure.admits(found["observed"])
    if (difference := found["difference"]) is None:
        return Cell(measure.name, mean, is_beyond_limit=is_beyond)
    interval = difference["interval"]
    size = with_unit(measure.difference(difference["estimate"], interval), measure.difference_unit)
    doubt = ""
    if span := measure.span(interval, signed=True):
        doubt = f"95% range: {span}" + (", so it may be chance" if interval[0] <= 0 <= interval[1] else "")
    elif interval is None and not difference["censored"]:
        doubt = "These runs do not show how much of this is chance"
    return Cell(measure.name, mean, BOUNDS.get(difference["censored"], "") + size, doubt, is_beyond)
