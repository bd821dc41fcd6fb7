"""What the runs of a confirmation measured, as the API, the pages and the exports show it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from django.utils import timezone

from designs.models import Experiment
from designs.planning.names import Written
from designs.weighing import are_as_asked
from runs.confirmations.design import Arm, rule_text
from runs.confirmations.differences import Value, difference, mean_of
from runs.models import Confirmation, Run
from runs.queries import runs_of

NOT_COUNTED = {
    "pending": "Still waiting",
    "failed": "Failed",
    "void": "Voided",
    "withdrawn": "Withdrawn",
    "deviated": "Not counted, because another order or other values were used",
}


def describe_confirmations(experiment: Experiment) -> list[dict[str, Any]]:
    """Describe all of an experiment's confirmations, oldest first."""
    confirmations = experiment.confirmations.select_related("created_by").order_by("number")
    return [describe_confirmation(experiment, one) for one in confirmations]


def describe_confirmation(experiment: Experiment, confirmation: Confirmation) -> dict[str, Any]:
    arms = [Arm(**arm) for arm in confirmation.arms]
    runs = list(runs_of(experiment).filter(confirmation=confirmation))
    by_arm = [[run for run in runs if run.arm == place] for place in range(len(arms))]
    fates = {
        run.number: _fate(experiment, arm, run) for arm, own in zip(arms, by_arm, strict=True) for run in own
    }
    counted = [[run for run in own if fates[run.number] == "measured"] for own in by_arm]
    result = experiment.state.result
    is_current = bool(result and _is_arm(experiment, arms[0], result["steps"], result["variables"]))
    warnings = [
        *_about_changes(experiment, arms, is_current),
        *_about_missing_runs(fates),
        *_about_counted_runs([run for own in counted for run in own]),
    ]
    return {
        "id": confirmation.pk,
        "number": confirmation.number,
        "block": confirmation.block,
        "status": _status(by_arm, counted, fates),
        "is_current": is_current,
        "arms": [
            {
                "role": arm.role,
                "rules": [rule_text(experiment, rule) for rule in arm.rules],
                "order": experiment.names(tuple(arm.order)),
                "steps": experiment.steps(tuple(arm.order)),
                "variables": arm.variables,
                "run_numbers": [run.number for run in own],
                "failed": sum(run.status == Run.Status.FAILED for run in own),
                **_comparisons(experiment, measured, counted[0] if arm is not arms[0] else []),
            }
            for arm, own, measured in zip(arms, by_arm, counted, strict=True)
        ],
        "left_out": confirmation.left_out,
        "warnings": warnings,
        "created_by": confirmation.created_by.username,
        "created_at": confirmation.created_at,
    }


def _fate(experiment: Experiment, arm: Arm, run: Run) -> str:
    """Return the run's status, or `deviated` if the lab measured another recipe than its arm's."""
    if run.status == Run.Status.MEASURED and not _is_arm(experiment, arm, run.steps, run.variables):
        return "deviated"
    return run.status


def _is_arm(experiment: Experiment, arm: Arm, order: Written, variables: dict[str, Any]) -> bool:
    steps = experiment.steps(tuple(arm.order))
    if experiment.is_same_order(order, steps):
        return are_as_asked(experiment, variables, arm.variables)
    # None of an optional factor is the same as leaving it out.
    return experiment.counted_recipe(order, variables) == experiment.counted_recipe(steps, arm.variables)


def _status(by_arm: list[list[Run]], counted: list[list[Run]], fates: dict[int, str]) -> str:
    if "pending" in fates.values():
        return "waiting"
    # A failed run may have been repeated, which gives its arm more runs than were first queued.
    queued = Counter(run.created_at for run in by_arm[0])[by_arm[0][0].created_at]
    return "complete" if all(len(own) >= queued for own in counted) else "incomplete"


def _comparisons(experiment: Experiment, runs: list[Run], recommended: list[Run]) -> dict[str, Any]:
    """Return each response's mean over these runs, and how it differs from that of the recommended recipe's."""

    def compare(name: str | None, kind: str, *, is_exact: bool = False) -> dict[str, Any]:
        values, reference = _values(runs, name), _values(recommended, name)
        found = difference(reference, values, is_pass_fail=kind == "pass_fail", is_exact=is_exact)
        return {**asdict(mean_of(values)), "difference": found and asdict(found)}

    return {
        "response": compare(None, experiment.kind, is_exact=experiment.noise_sd == 0),
        "others": {one.name: compare(one.name, one.kind) for one in experiment.other_responses},
    }


def _values(runs: list[Run], other: str | None) -> list[Value]:
    if other is None:
        return [Value(run.value, run.censored, run.block) for run in runs if run.value is not None]
    return [
        Value(run.others[other]["value"], run.others[other]["censored"], run.block)
        for run in runs
        if other in run.others
    ]


def _about_changes(experiment: Experiment, arms: list[Arm], is_current: bool) -> Iterator[str]:
    if not is_current:
        yield "The recommendation has changed since these runs were queued. They test the earlier one."
    baseline = experiment.baseline
    for arm in arms:
        if arm.role == "baseline" and not (
            baseline and _is_arm(experiment, arm, baseline, experiment.baseline_variables)
        ):
            yield "The baseline has changed since these runs were queued. They test the earlier one."


def _about_missing_runs(fates: dict[int, str]) -> Iterator[str]:
    for fate, words in NOT_COUNTED.items():
        numbers = sorted(number for number in fates if fates[number] == fate)
        if numbers and fate == "pending":
            yield f"{words}: {len(numbers)} of {len(fates)} runs. The differences may yet change."
        elif numbers:
            yield f"{words}: run{'s' if len(numbers) > 1 else ''} {', '.join(map(str, numbers))}."


def _about_counted_runs(runs: list[Run]) -> Iterator[str]:
    if len({run.block for run in runs}) > 1:
        yield (
            "The runs were logged in different blocks. A difference uses only runs that share a block, "
            "so it may not equal the difference of the means."
        )
    elif len(days := {timezone.localdate(run.measured_at) for run in runs}) > 1:
        yield (
            f"The runs count as one block, but are dated on {len(days)} days. "
            "A shift between those days is not allowed for."
        )
    if any(run.censored or any(one["censored"] for one in run.others.values()) for run in runs):
        yield (
            "Some values lay beyond an instrument's limit. A mean or a difference that uses one is only a bound, "
            "and is left out if it is not even that."
        )
