"""Which of today's rules were already in force when a run was planned or done."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import cached_property
from typing import Any, Literal

from django.utils import timezone

from designs.fields import from_json
from designs.models import RECIPE_SETTINGS, Experiment
from designs.planning.problem import Total, Variable
from runs.models import EventType, Run


class PastRules:
    """An experiment's earlier settings, which are read from its audit trail when they are first needed."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment

    def predates(self, run: Run, broken: Mapping[str, Any]) -> Literal["done", "planned"] | None:
        """Say whether the run was done, or else planned, before one of its `breaks` was against the rules."""
        if (done := _done_at(run)) and not self._was_broken(run, broken, done):
            return "done"
        is_as_planned = run.planned_order is None and run.planned_variables is None
        if is_as_planned and not self._was_broken(run, broken, run.created_at):
            return "planned"
        return None

    def _was_broken(self, run: Run, broken: Mapping[str, Any], moment: datetime) -> bool:
        if moment < self.experiment.created_at:
            return False
        then = next((settings for until, settings in self._earlier if moment < until), None)
        if then is None or not then.can_hold(run.steps):
            return True
        return _rule(broken) in map(_rule, then.broken_by(run.steps, run.variables))

    @cached_property
    def _earlier(self) -> list[tuple[datetime, Experiment]]:
        """The time of each amendment of the allowed recipes, with the settings that held until then, oldest first."""
        amendments = self.experiment.events.filter(type=EventType.EXPERIMENT_UPDATED).order_by("-pk")
        found, settings = [], self.experiment
        for event in amendments:
            moment, before = event.created_at, event.before
            if changed := [name for name in RECIPE_SETTINGS if name in before]:
                settings = copy(settings)
                vars(settings).update({name: self._loaded(name, before[name]) for name in changed})
                found.append((moment, settings))
        return found[::-1]

    def _loaded(self, name: str, value: Any) -> Any:
        """Return a setting's value from the audit trail as the model holds it, with the factors' present names."""
        current = self.experiment.current_names
        match name:
            case "constraints":
                return [{**one, "factors": current(one["factors"])} for one in value]
            case "variables":
                variables = [from_json(Variable, one) for one in value]
                return [
                    replace(one, factor=one.factor and current([str(one.factor)])[0]) for one in variables
                ]
            case "totals":
                return [from_json(Total, one) for one in value]
            case "optional" | "together" if isinstance(value, list):
                return current(value)
        return value


def past_rules(experiment: Experiment) -> PastRules:
    """Return the experiment's earlier rules. A page that shows many of its runs reads them only once."""
    kept: dict[str, PastRules] = vars(experiment)
    return kept.setdefault("_past_rules", PastRules(experiment))


def _done_at(run: Run) -> datetime | None:
    """Return the latest time at which the run can have been done, or None if it was not."""
    if run.measured_at is None or run.recorded_at is None:
        return run.recorded_at
    # A bare date is stored as the start of that day.
    is_a_date = run.measured_at.astimezone(timezone.get_default_timezone()).time() == time()
    return min(run.measured_at + timedelta(days=is_a_date), run.recorded_at)


def _rule(broken: Mapping[str, Any]) -> object:
    """Return what tells one broken rule from another. Two kinds list the run's factors, not the rule's."""
    return broken["type"] if broken["type"] in ("missing", "together") else dict(broken)
