"""What becomes of one result of a file, and what is written for it."""

from dataclasses import dataclass
from typing import Literal

from designs.planning.problem import Level
from designs.planning.report import Steps
from designs.steps import flat
from runs.files.matching.sameness import other_values
from runs.files.reading.results import Result
from runs.models import Run
from runs.services.outcomes import Others
from runs.services.recording import Entry

Action = Literal["added", "answered", "unchanged", "blank", "completed"]


@dataclass
class Match:
    """One result of a file, with the run that it belongs to and what is done with it."""

    result: Result
    action: Action
    run: Run | None
    steps: Steps
    """The row's steps, or else the run's."""
    new_others: Others
    external_id: str = ""
    """The row's external id, unless another run has it."""

    @property
    def order(self) -> list[str]:
        return flat(self.steps)

    @property
    def variables(self) -> dict[str, Level]:
        """The value of every variable, as the run has or will have it."""
        if self.run is None:
            return dict(self.result.variables)
        used = other_values(self.result, self.run.variables) if self.action == "answered" else {}
        values, experiment = {**self.run.variables, **used}, self.run.experiment
        unused = experiment.unused_variables(self.steps) if self.action == "answered" else []
        return {name: value for name, value in values.items() if name not in unused}

    @property
    def entry(self) -> Entry:
        """What is to be recorded for this result."""
        result, outcome, run_id = self.result, self.result.outcome, self.run.pk if self.run else None
        others = {
            name: {**it, "value": None} if it["readings"] else it for name, it in self.new_others.items()
        }
        if self.action == "completed":
            return Entry(run_id=run_id, others=others)
        return Entry(
            None if outcome.readings else outcome.value,
            run_id=run_id,
            order=self.steps if result.order else None,
            readings=outcome.readings,
            censored=outcome.censored,
            block=outcome.block,
            variables=self.variables,
            others=others,
            **{**result.fields, "external_id": self.external_id},
        )
