"""Reading an experiment: its result, analysis, runs, audit trail and report."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from designs.steps import steps_in
from oofa_site.pages.batches import current_batch, withdrawals_to_acknowledge
from oofa_site.pages.forms.finding import RunsForm
from oofa_site.pages.history.changes import campaign_changes
from oofa_site.pages.overview.findings import Findings
from oofa_site.pages.overview.verdict import stored_evidence
from oofa_site.pages.overview.what_if import WhatIf
from oofa_site.pages.views.base import ExperimentPage
from runs.models import EventType, Run
from runs.queries import pending_runs, runs_of
from runs.services.analysis import current_analysis

PAGE_SIZE = 100
OTHERS_ACROSS_A_SHEET = 3


class Overview(ExperimentPage):
    """An experiment's first page. It never waits for a model, but loads `Analysis` into itself if need be."""

    template = "pages/experiment.html"
    tab = "overview"
    may_fit = False

    def get(self, request: HttpRequest) -> HttpResponse:
        self.wait_for_turn(is_brief=True)
        experiment = self.experiment
        is_at_hand = experiment.state.measured and (self.may_fit or stored_evidence([experiment]))
        findings = Findings(self.user, experiment, current_analysis(experiment) if is_at_hand else None)
        return self.render(findings=findings, analysis=findings.analysis, **self.more(findings))

    def more(self, findings: Findings) -> dict[str, Any]:
        """Return further context: here the what-if panel, which starts from an estimate that is already at hand."""
        if not (findings.leader and findings.best_orders):
            return {}
        leader = {**findings.leader, "runs": len(findings.leading_runs)}
        start = leader if leader["interval"] else findings.best_orders[0]
        steps, values = steps_in(start), start["variables"]
        what_if = WhatIf(
            self.experiment, findings.measures, steps, values, start, leader, findings.verdict.badge
        )
        return {"what_if": what_if, "is_valid": True}


class Analysis(Overview):
    may_fit = True


class Report(Analysis):
    template = "pages/report.html"
    tab = "report"

    def get(self, request: HttpRequest) -> HttpResponse:
        self.wait_for_turn()
        return super().get(request)

    def more(self, findings: Findings) -> dict[str, Any]:
        runs = runs_of(self.experiment).exclude(status=Run.Status.WITHDRAWN).select_related("recorded_by")
        return {
            "runs": runs.prefetch_related("plate"),
            "changes": campaign_changes(self.experiment),
            "now": timezone.now(),
        }


class Runs(ExperimentPage):
    template = "pages/runs.html"
    tab = "runs"

    def get(self, request: HttpRequest) -> HttpResponse:
        form = RunsForm(self.experiment, request.GET)
        runs = form.apply(runs_of(self.experiment).select_related("recorded_by").prefetch_related("plate"))
        return self.render(form=form, page=self.paginate(runs, PAGE_SIZE))


class Trail(ExperimentPage):
    template = "pages/trail.html"
    tab = "trail"

    def get(self, request: HttpRequest) -> HttpResponse:
        events = self.experiment.events.select_related("actor", "run").order_by("-pk")
        if "planner" not in request.GET:
            events = events.exclude(type=EventType.RUN_PROPOSED)
        return self.render(page=self.paginate(events, PAGE_SIZE))


class RunSheet(ExperimentPage):
    template = "pages/sheet.html"
    tab = "bench"

    def get(self, request: HttpRequest) -> HttpResponse:
        has_columns = len(self.experiment.other_responses) <= OTHERS_ACROSS_A_SHEET
        runs = list(pending_runs(self.experiment).prefetch_related("plate"))
        return self.render(
            runs=runs,
            batch=current_batch(self.experiment, runs),
            withdrawn=withdrawals_to_acknowledge(self.experiment),
            has_columns=has_columns,
            now=timezone.now(),
        )
