"""The what-if panel on a page of its own, from which the overview's panel takes each answer."""

from dataclasses import asdict
from typing import Any

from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse

from designs.drafts import problems_as_validation_errors
from designs.planning.problem import Level
from designs.steps import as_steps, steps_in
from oofa_site.pages.forms.base import read_number
from oofa_site.pages.forms.runs import joined_steps
from oofa_site.pages.overview.verdict import verdict
from oofa_site.pages.overview.what_if import WhatIf, starting_values
from oofa_site.pages.views.base import ExperimentPage
from oofa_site.pages.wording.estimates import measures_of
from oofa_site.pages.wording.recipes import used_values
from runs.errors import NotYet
from runs.services.predictions import predict_orders


class WhatIfPage(ExperimentPage):
    template = "pages/what_if.html"
    tab = "overview"

    def get(self, request: HttpRequest) -> HttpResponse:
        experiment = self.experiment
        steps, values = self._start()
        prediction, leader, outcome = None, experiment.state.result, dict[str, Any]()
        try:
            steps = self._steps() or steps
            values = self._values(values)
            outcome["is_valid"] = True
            prediction = asdict(
                predict_orders(experiment, [steps], [used_values(experiment, steps, values)])[0]
            )
            if leader and leader["interval"] is None:  # a schedule picks its result without a model
                leader = asdict(predict_orders(experiment, [steps_in(leader)], [leader["variables"]])[0])
        except ValidationError as error:
            outcome["refusal"] = " ".join(error.messages)
        except NotYet:
            outcome["is_computing"] = True
        what_if = WhatIf(
            experiment, measures_of(experiment), steps, values, prediction, leader, verdict(experiment).badge
        )
        return self.render(what_if=what_if, **outcome)

    def _start(self) -> tuple[list[list[str]], dict[str, Level]]:
        experiment = self.experiment
        if result := experiment.state.result:
            return steps_in(result), starting_values(experiment, result["variables"])
        return as_steps(list(experiment.positions)), starting_values(experiment, {})

    @problems_as_validation_errors()
    def _steps(self) -> list[list[str]]:
        """Return the steps in the query: its `order`, less the factors that are `dropped`, and with some `joined`.

        Without scripts, `earlier` or `later` names a factor whose arrow was pressed.
        """
        query, experiment = self.request.GET, self.experiment
        if "order" not in query:
            return []
        order = experiment.names(experiment.read_order(query.getlist("order"), full=True))
        for arrow, shift in (("earlier", -1), ("later", 1)):
            if query.get(arrow) in order:
                place = order.index(query.get(arrow, ""))
                order.insert(max(0, place + shift), order.pop(place))
        dropped, joined = (experiment.current_names(query.getlist(key)) for key in ("dropped", "joined"))
        steps = joined_steps((name, name in joined) for name in order if name not in dropped)
        return experiment.steps(experiment.read_order(steps, full=True))

    @problems_as_validation_errors()
    def _values(self, otherwise: dict[str, Level]) -> dict[str, Level]:
        given: dict[str, Level] = {}
        for variable, text in zip(
            self.experiment.variables, self.request.GET.getlist("variable"), strict=False
        ):
            try:
                given[variable.name] = read_number(text) if variable.range else text
            except ValidationError as error:
                raise ValidationError(f"{variable.name}: {error.messages[0]}") from None
        return self.experiment.read_values(given, otherwise=otherwise)
