"""Which recipes a confirmation compares, and how often each is run."""

import hashlib
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from designs import planning
from designs.models import Experiment
from designs.planning.adaptive.feasibility import REPEATEDLY
from designs.planning.names import Written
from designs.planning.problem import MAX_RUNS, Level
from designs.weighing import as_proposed
from runs.errors import Conflict
from runs.models import Run
from runs.queries import runs_of
from runs.services.analysis import explains

Role = Literal["recommended", "baseline", "broken_rule"]
FEWEST_REPLICATES = 3
MOST_REPLICATES = 6
PASS_FAIL_REPLICATES = 10
POWER = 16
"""Lehr's rule: 16 (SD / difference)² runs of each of two recipes show their difference four times in five."""
OBSTACLES = {
    "range": "leaves a range",
    "total": "misses a total",
    "missing": "leaves out a factor that is required",
    "count": "has too few or too many factors",
    "together": "adds factors together that may not share a step",
}
"""Why a recipe is not allowed, for each type of break that is not a constraint."""


@dataclass(frozen=True)
class Arm:
    """One recipe of a confirmation. Factors appear by position, so that it outlives a change of their names."""

    role: Role
    order: Sequence[int]
    variables: Mapping[str, Level]
    rules: list[list[str | int]] = field(default_factory=list)
    """The doubtful rules that it breaks, each as pieces of text and factors. See `rule_text`."""


@dataclass(frozen=True)
class Design:
    arms: list[Arm]
    """The recommended recipe comes first."""
    replicates: int
    left_out: list[str]

    @property
    def runs(self) -> int:
        return len(self.arms) * self.replicates

    @property
    def fingerprint(self) -> str:
        """A hash of the design. A page sends it back, so that only what the page showed is queued."""
        return hashlib.sha256(repr(self).encode()).hexdigest()[:16]


def design_confirmation(experiment: Experiment, analysis: Mapping[str, Any]) -> Design:
    """Choose the runs that would confirm the current result. Raises `Conflict` if there can be none."""
    result = _result_to_confirm(experiment)
    chooser, values = _Chooser(experiment), as_proposed(experiment, result["variables"])
    if obstacle := chooser.obstacle(result["steps"], values):
        raise Conflict("result", f"The recommendation cannot be run again, because it {obstacle}.")
    chooser.arm("recommended", result["steps"], values)
    if experiment.baseline:
        chooser.add_baseline(experiment.baseline, experiment.counted(experiment.baseline_variables))
    doubtful = dict(_doubtful_rules(experiment, result, analysis))
    for rule, reason in doubtful.items():
        chooser.add_broken_rule(rule, reason.get("test_steps") or reason["test_order"], values)

    arms = list(chooser.arms.values())
    reasons = [reason for rule, reason in doubtful.items() if rule in chooser.tested_rules]
    gain = result["gain"] if any(arm.role == "baseline" for arm in arms) else None
    replicates = _replicates(experiment, analysis["noise_sd"], reasons, gain)
    design = Design(arms, max(replicates, experiment.replicates), chooser.left_out)
    if experiment.state.measured + experiment.state.pending + design.runs > MAX_RUNS:
        message = (
            f"An experiment holds at most {MAX_RUNS:,} runs, which leaves no room for {design.runs} more."
        )
        raise Conflict("max_runs", message)
    return design


def rule_text(experiment: Experiment, pieces: Sequence[str | int]) -> str:
    """Write one of `Arm.rules` with the names that its factors have now."""
    return "".join(one if isinstance(one, str) else experiment.factor_list[one].name for one in pieces)


def _rule_pieces(experiment: Experiment, rule: str) -> list[str | int]:
    names = "|".join(map(re.escape, sorted(experiment.positions, key=len, reverse=True)))
    pieces = re.split(rf"(?<!\S)({names})(?!\S)", rule)
    return [experiment.positions.get(piece, piece) for piece in pieces if piece]


def _result_to_confirm(experiment: Experiment) -> Mapping[str, Any]:
    state = experiment.state
    if state.stopped:
        raise Conflict("status", "The experiment is stopped. Resume it, and then it can be confirmed.")
    if state.error:
        raise Conflict("status", "Planning has failed, so the result may be out of date. Try planning again.")
    if experiment.strategy == "fixed_design" and state.status == "active":
        raise Conflict("status", "Finish the fixed design first, since a confirmation would use up its runs.")
    if state.result is None:
        raise Conflict("result", "There is no recommendation to confirm yet.")
    return state.result


def _doubtful_rules(
    experiment: Experiment, result: Mapping[str, Any], analysis: Mapping[str, Any]
) -> Iterator[tuple[str, Mapping[str, Any]]]:
    protocol = analysis["protocol"]
    if protocol and explains(experiment, analysis["best_orders"], result):
        for rule, reason in zip(protocol["rules"], protocol["reasons"], strict=True):
            if reason["is_doubtful"]:
                yield rule, reason


def _is_about_a_chance(experiment: Experiment, reason: Mapping[str, Any]) -> bool:
    kinds = {other.name: other.kind for other in experiment.other_responses}
    return reason["protects"] == "failure" or kinds.get(reason["response"]) == "pass_fail"


def _replicates(
    experiment: Experiment,
    noise_sd: float | None,
    reasons: Sequence[Mapping[str, Any]],
    gain: Mapping[str, Any] | None,
) -> int:
    """Return enough runs of each recipe to show the smallest expected difference, within what a lab can bear."""
    differences = [reason["estimate"] for reason in reasons if reason["protects"] == "main"]
    if experiment.noise_sd == 0 and len(differences) == len(reasons):
        return 1
    if experiment.kind == "pass_fail" or any(_is_about_a_chance(experiment, one) for one in reasons):
        return PASS_FAIL_REPLICATES
    if gain:
        differences.append(gain["estimate"])
    if not (noise_sd and differences):
        return FEWEST_REPLICATES
    smallest = max(min(map(abs, differences)), noise_sd)
    return min(MOST_REPLICATES, max(FEWEST_REPLICATES, math.ceil(POWER * (noise_sd / smallest) ** 2)))


class _Chooser:
    """Collects the arms. A recipe that serves two purposes is run for both at once."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self.problem = experiment, experiment.problem()
        self.arms: dict[planning.Recipe, Arm] = {}
        self.left_out: list[str] = []
        self.tested_rules: set[str] = set()
        failed = list(runs_of(experiment).filter(status=Run.Status.FAILED))
        self._failures = Counter(self.problem.canonical(run.recipe) for run in failed)
        self._ruled_out = {self.problem.canonical(run.recipe) for run in failed if run.ruled_out}

    def obstacle(self, order: Written, values: Mapping[str, Level]) -> str:
        """Say why this recipe may not be queued, or return an empty string if it may."""
        if broken := self.experiment.broken_by(order, values, exactly=True):
            return OBSTACLES.get(broken[0]["type"], "breaks a constraint")
        if missed := self.experiment.holds_missed_by(values):
            return f"needs another value of {next(iter(missed))} than the one that is held"
        return "is ruled out" if self._key(order, values) in self._ruled_out else ""

    def arm(self, role: Role, order: Written, values: Mapping[str, Level]) -> Arm:
        new = Arm(role, self.experiment.indices(order), values)
        return self.arms.setdefault(self._key(order, values), new)

    def add_baseline(self, order: Written, values: Mapping[str, Level]) -> None:
        if obstacle := self.obstacle(order, values):
            self.left_out.append(f"The baseline is left out, because it {obstacle}.")
        elif self._key(order, values) in self.arms:
            self.left_out.append("The baseline needs no runs of its own, because it is the recommendation.")
        elif self._failures[self._key(order, values)] >= REPEATEDLY:
            self.left_out.append("The baseline is left out, because it has failed repeatedly.")
        else:
            self.arm("baseline", order, values)

    def add_broken_rule(self, rule: str, order: Written | None, recommended: Mapping[str, Level]) -> None:
        values = self._values_for(order, recommended) if order else {}
        if order is None:
            self.left_out.append(f"“{rule}” is not tested, because no small change breaks just that rule.")
        elif obstacle := self.obstacle(order, values):
            self.left_out.append(f"“{rule}” is not tested, because the order that breaks it {obstacle}.")
        else:
            self.arm("broken_rule", order, values).rules.append(_rule_pieces(self.experiment, rule))
            self.tested_rules.add(rule)

    def _values_for(self, order: Written, recommended: Mapping[str, Level]) -> dict[str, Level]:
        """Return the recommended values for the factors of this order, and the usual ones for a factor that it adds."""
        return self.problem.named_values(self.experiment.recipe(order, recommended))

    def _key(self, order: Written, values: Mapping[str, Level]) -> planning.Recipe:
        return self.problem.canonical(self.experiment.counted_recipe(order, values))
