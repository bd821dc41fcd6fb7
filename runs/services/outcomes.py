"""What a run gave, checked against what its experiment's response can be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import ValidationError

from designs import planning
from designs.models import Experiment
from designs.planning.response import checked_value
from runs.models import Run
from runs.models.runs import BLOCK_LENGTH

Others = dict[str, dict[str, Any]]
"""The other responses of a run, as `Run.others` holds them."""


@dataclass(frozen=True)
class Outcome:
    """The fields of a run that a response sets, and that a correction may change."""

    value: float | None
    readings: list[float] | None = None
    censored: str = ""
    block: str = ""

    @classmethod
    def of(cls, run: Run) -> "Outcome":
        return cls(run.value, run.readings, run.censored, run.block)

    def apply_to(self, run: Run) -> None:
        vars(run).update(vars(self))


def checked_outcome(
    experiment: Experiment,
    value: float | None,
    readings: Sequence[float] | None = None,
    censored: str | None = "",
    block: str = "",
    *,
    label: str = "",
) -> Outcome:
    """Check a main response. Raises `ValidationError`, with `label` before the name of the field."""
    try:
        value = checked_value(experiment.kind, experiment.bounds, value, readings, censored)
    except planning.ProblemError as error:
        raise ValidationError({f"{label}{error.field}": str(error)}) from None
    block = " ".join(block.split())
    if len(block) > BLOCK_LENGTH:
        raise ValidationError({f"{label}block": f"A block's label has at most {BLOCK_LENGTH} characters."})
    return Outcome(value, None if readings is None else list(readings), censored or "", block)


def checked_others(experiment: Experiment, given: Mapping[str, Any] | None, label: str = "") -> Others:
    """Check other responses, each given as a number or with the main response's keys. None means missing."""
    others, named = {}, set()
    for name, sent in (given or {}).items():
        other = find_other(experiment, name, label)
        where = f"{label}others.{other.name}"
        if other.name in named:
            raise ValidationError({where: "This response is named twice."})
        named.add(other.name)
        if sent is None:
            continue
        parts = sent if isinstance(sent, Mapping) else {"value": sent}
        readings, censored = parts.get("readings"), parts.get("censored") or ""
        try:
            value = checked_value(other.kind, other.bounds, parts.get("value"), readings, censored)
        except planning.ProblemError as error:
            raise ValidationError({where: str(error)}) from None
        others[other.name] = {
            "value": value,
            "readings": readings and list(readings),
            "censored": censored,
        }
    return others


def find_other(experiment: Experiment, name: str, label: str = "") -> planning.OtherResponse:
    """Return the other response of this name, however it is spelt. Raises `ValidationError` if there is none."""
    for other in experiment.other_responses:
        if planning.name_key(other.name) == planning.name_key(name):
            return other
    known = ", ".join(other.name for other in experiment.other_responses) or "none"
    raise ValidationError(
        {f"{label}others": f"'{name}' is not one of the other responses. There are: {known}."}
    )


def described_outcome(run: Run) -> dict[str, Any]:
    """Return a run's value, and whatever else it gave, as the audit trail records them."""
    shown = {**vars(Outcome.of(run)), "others": shown_others(run.others)}
    return {name: detail for name, detail in shown.items() if detail or name == "value"}


def shown_others(others: Others) -> dict[str, Any]:
    """Return other responses as a client would send them: each a number, unless it has readings or is censored."""
    return {
        name: {**one, "censored": one["censored"] or None}
        if one["readings"] or one["censored"]
        else one["value"]
        for name, one in others.items()
    }
