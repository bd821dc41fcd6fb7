"""What a run gave, checked against what its experiment's response can be."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import ValidationError

from designs import planning
from designs.models import Experiment
from designs.planning.response import checked_value
from runs.models import Run
from runs.models.runs import BLOCK_LENGTH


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

    def described(self) -> dict[str, Any]:
        """For the audit trail: the value, and whatever else it has."""
        return {name: detail for name, detail in vars(self).items() if detail or name == "value"}


def checked_outcome(
    experiment: Experiment,
    value: float | None,
    readings: Sequence[float] | None = None,
    censored: str | None = "",
    block: str = "",
    *,
    label: str = "",
) -> Outcome:
    """Raises `ValidationError`, with `label` before the name of the field."""
    try:
        value = checked_value(experiment.kind, experiment.bounds, value, readings, censored)
    except planning.ProblemError as error:
        raise ValidationError({f"{label}{error.field}": str(error)}) from None
    block = " ".join(block.split())
    if len(block) > BLOCK_LENGTH:
        raise ValidationError({f"{label}block": f"A block's label has at most {BLOCK_LENGTH} characters."})
    return Outcome(value, None if readings is None else list(readings), censored or "", block)
