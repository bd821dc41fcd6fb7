"""Checking and replacing one response, the main one or another, of the runs on a plate."""

from collections.abc import Mapping
from typing import cast

from django.core.exceptions import ValidationError

from accounts.models import Role
from designs.models import Experiment
from runs.files.errors import FileProblem, FileRefused
from runs.files.numbers import Censoring, Response
from runs.models import Run
from runs.plates.wells import in_sequence
from runs.services.change import Change
from runs.services.corrections import Replacement, replace_responses
from runs.services.outcomes import Others, Outcome, checked_others, checked_outcome


def stored_response(run: Run, other: str) -> Response | None:
    """Return what a run has for the other response of this name or, if that is blank, for the main one."""
    stored = run.others.get(other) if other else vars(run)
    if stored is None or stored["value"] is None:
        return None
    return Response(stored["value"], cast(Censoring, stored["censored"]))


def check_responses(experiment: Experiment, other: str, by_well: Mapping[str, Response]) -> None:
    """Raise `FileRefused` with a problem for each well whose response the experiment cannot take."""
    problems = []
    for well in in_sequence(by_well):
        response = by_well[well]
        try:
            if other:
                checked_others(experiment, {other: response._asdict()})
            else:
                checked_outcome(experiment, response.value, censored=response.censored)
        except ValidationError as error:
            problems.append(
                FileProblem(None, well, f"Well {well} gives {response.value:.6g}. {error.messages[0]}")
            )
    if problems:
        raise FileRefused(problems)


def with_other(run: Run, other: str, response: Response) -> Others:
    """Return a run's other responses, with this value for one of them."""
    return {**run.others, **checked_others(run.experiment, {other: response._asdict()})}


def replace_on_plate(
    change: Change, role: Role, other: str, responses: Mapping[Run, Response], reason: str
) -> None:
    """Store these values for one response of the runs, as corrections."""
    replacements = [
        Replacement(run, Outcome.of(run), with_other(run, other, response))
        if other
        else Replacement(run, Outcome(response.value, None, response.censored, run.block), run.others)
        for run, response in responses.items()
    ]
    replace_responses(change, role, replacements, reason)
