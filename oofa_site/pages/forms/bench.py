"""The bench: a row for each run, saved all together or not at all."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from accounts.models import Role, User
from designs.models import Experiment
from designs.planning.problem import MAX_RUNS, Level
from designs.steps import flat
from oofa_site.pages.forms.base import line_field
from oofa_site.pages.forms.responses import RunForm, others_given
from oofa_site.pages.wording import labels
from oofa_site.pages.wording.recipes import used_values
from runs.models import Run
from runs.outliers import Earlier
from runs.services.corrections import annotate_run, correct_response
from runs.services.outcomes import Outcome
from runs.services.recording import Entry, record_entries

MOST_ROWS = MAX_RUNS
"""Far more than a batch, since queued runs and confirmations wait beside it."""
RETYPED = "Typed again at the bench."
LONGEST_UNFOLDED = 150
"""In letters, with 5 for the number and the gap of each step."""


def run_ids(field_names: Iterable[str], prefix: str = "run") -> list[int]:
    """Return the ids of the runs that these form fields belong to."""
    matches = (re.match(rf"{prefix}([0-9]{{1,18}})-", name) for name in field_names)
    return sorted({int(match[1]) for match in matches if match})[:MOST_ROWS]


def ids_in(text: str) -> set[int]:
    """Return the ids in a form's value that lists the runs which its page showed, with spaces between them."""
    return {int(id) for id in text.split()[:MOST_ROWS] if id.isdecimal() and len(id) < 19}


def may_amend(user: User, role: Role, run: Run) -> bool:
    """Return whether to offer this user a correction of the run. The service checks again."""
    own = role == Role.TECHNICIAN and run.recorded_by_id == user.pk
    return run.status == Run.Status.MEASURED and (role == Role.PI or own)


class Row(RunForm):
    note = line_field("Note")
    # For a run that somebody closed while this value was being typed.
    resolution = forms.ChoiceField(
        choices=[(name, name) for name in ("add", "correct", "drop")], required=False
    )
    reason = line_field("Why?")
    previous_value = forms.FloatField(required=False)

    def __init__(
        self, run: Run, data: Any = None, *, may_correct: bool = False, may_add_factors: bool = False
    ) -> None:
        self.asked = run.variables if run.planned_variables is None else run.planned_variables
        super().__init__(
            run.experiment, data, prefix=f"run{run.pk}", asked=self.asked, may_add_factors=may_add_factors
        )
        self.run, self.may_correct = run, may_correct
        self.other_steps: list[list[str]] | None = None
        for form in self.others if run.is_open else ():
            form.saved = labels.recorded_other(run, form.measured)
        if self.is_bound and self.has_extras and not self.is_quick and self["resolution"].data != "drop":
            self.fields["value"].required = True
            self.fields["value"].error_messages["required"] = (
                f"Give the {self.measured.name} too, or clear the rest."
            )

    @property
    def is_quick(self) -> bool:
        """Whether other responses were typed that can be saved before the main one, while the run goes on waiting."""
        return self.run.is_open and self.has_others and not self.used.is_filled

    @property
    def steps(self) -> list[list[str]]:
        """What this technician ran, whatever somebody else has logged since."""
        return self.other_steps or self.run.planned_steps or self.run.steps

    @property
    def order(self) -> list[str]:
        return flat(self.steps)

    @property
    def variables(self) -> dict[str, Level]:
        return {**used_values(self.run.experiment, self.steps, self.asked), **self.used.values}

    @property
    def given(self) -> dict[str, Any]:
        return {**super().given, "variables": self.variables}

    @property
    def is_long(self) -> bool:
        experiment = self.run.experiment
        factors = (experiment.factor_list[experiment.positions[name]] for name in self.order)
        return sum(len(each.name) + len(each.description) + 5 for each in factors) > LONGEST_UNFOLDED

    @property
    def clashes(self) -> bool:
        if self.run.is_open or (self.is_bound and not self["value"].data):
            return False
        run = self.run
        stored = (replace(Outcome.of(run), block=""), run.steps, run.variables)
        return (self.outcome, self.steps, self.variables) != stored or any(
            other.outcome != Outcome(**run.others[other.other])
            for other in self.others
            if other.outcome and other.other in run.others
        )

    @property
    def choice(self) -> str:
        return (self["resolution"].data or "") if self.clashes else ""

    @property
    def is_asking(self) -> bool:
        return super().is_asking or self.run.status != Run.Status.PENDING

    def is_valid(self) -> bool:
        return not self.errors if self.choice == "drop" else super().is_valid()

    def clean(self) -> None:
        if self.choice == "drop":
            return
        super().clean()
        if self.clashes and (not self.choice or (self.choice == "correct" and not self._can_correct())):
            raise ValidationError({"resolution": "Choose what to do with your value."})
        if self.choice == "correct" and self.cleaned_data.get("reason") == "":
            raise ValidationError({"reason": "Say why, for the audit trail."})

    def _can_correct(self) -> bool:
        """Return whether the stored value may be replaced, which needs it to be the one that was shown."""
        return self.may_correct and self.cleaned_data.get("previous_value") == self.run.value


def check_rows(experiment: Experiment, rows: Sequence[Row]) -> bool:
    """Return whether the rows can be saved. If not, each holds its own errors and questions."""
    for row in rows:
        row.full_clean()
    earlier, batch = Earlier(experiment), [form for row in rows for form in row.responses]
    for row in rows:
        for form in row.responses:
            form.ask_if_far(earlier, len(row.order), row.run, batch)
    return all(row.is_valid() for row in rows)


def save_rows(user: User, experiment: Experiment, rows: Sequence[Row], block: str = "") -> list[Run]:
    """Store checked rows, and return the runs that they touched. Call it in a transaction."""
    entries, touched = [], []
    for row in rows:
        run, fields = row.run, row.cleaned_data
        note = f"{run.note}\n{fields['note']}".strip() if fields["note"] else ""
        if row.choice == "drop":
            continue
        if row.number is not None and row.choice == "add":
            entries.append(Entry(order=row.steps, note=fields["note"], block=block, **row.given))
        elif row.number is not None and run.is_open:
            _replace_quick_responses(user, row)
            # The bench's label is carried over from earlier runs, so it must not split a confirmation or a plate.
            label = "" if run.has_own_block else block
            entries.append(Entry(run_id=run.pk, order=row.other_steps, note=note, block=label, **row.given))
        elif row.number is not None or note or row.has_others:
            run = _amend(user, row)
            touched.append(annotate_run(user, run, note=note) if note else run)
    if entries:
        touched += [recorded.run for recorded in record_entries(user, experiment, entries)]
    return touched


def _replace_quick_responses(user: User, row: Row) -> None:
    """Correct the other responses that were saved before the main one, and have been typed again."""
    if retyped := others_given([form for form in row.others if form.saved]):
        correct_response(user, row.run, None, RETYPED, others=retyped)


def _amend(user: User, row: Row) -> Run:
    """Correct a run that somebody else has logged meanwhile, or give a run other responses without its main one."""
    run, fields = row.run, row.cleaned_data
    if row.number is not None and row.choice == "correct":
        return correct_response(
            user, run, reason=fields["reason"], previous_value=fields["previous_value"], **row.given
        )
    if run.is_open and (others := others_given(row.others)):
        reason = RETYPED if others.keys() & run.others.keys() else ""
        return correct_response(user, run, None, reason, others=others)
    others = others_given([form for form in row.others if form.other not in run.others])
    return correct_response(user, run, None, others=others) if others else run
