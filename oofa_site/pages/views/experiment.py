"""Reading an experiment: its result, analysis, runs, audit trail and report."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from oofa_site.pages.charts.effects import heat_map
from oofa_site.pages.charts.model import fit_chart, interval_bars
from oofa_site.pages.charts.progress import progress_chart
from oofa_site.pages.charts.route import route_chart
from oofa_site.pages.verdict import close_call, verdict
from oofa_site.pages.views.base import ExperimentPage
from runs.models import EventType, Run
from runs.queries import pending_runs, runs_of
from runs.services.analysis import current_analysis

PAGE_SIZE = 100


class Overview(ExperimentPage):
    template = "pages/experiment.html"
    tab = "overview"

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(**self.summary())

    def summary(self) -> dict[str, Any]:
        experiment = self.experiment
        result = experiment.state.result
        runs = runs_of(experiment).values_list("number", "order", "value")
        measured = [(number, order, value) for number, order, value in runs if value is not None]
        return {
            "result": result,
            "verdict": verdict(experiment),
            "progress": progress_chart(experiment, measured),
            "route": route_chart(experiment, result["order"] if result else ()),
        }


class Report(Overview):
    template = "pages/report.html"
    tab = "report"

    def get(self, request: HttpRequest) -> HttpResponse:
        amendments = (EventType.RESPONSE_CORRECTED, EventType.RESPONSE_VOIDED, EventType.RUN_FAILED)
        events = self.experiment.events.filter(type__in=amendments).select_related("actor", "run")
        return self.render(
            **self.summary(),
            runs=runs_of(self.experiment).select_related("recorded_by"),
            events=events.order_by("pk"),
            now=timezone.now(),
        )


class Analysis(ExperimentPage):
    """A page of its own, which the overview and the report load into themselves, since it may fit a model."""

    template = "pages/analysis.html"
    tab = "overview"

    def get(self, request: HttpRequest) -> HttpResponse:
        report = current_analysis(self.experiment)
        if report.data is None:
            return self.render(report=report)
        return self.render(
            report=report,
            analysis=report.data,
            best_orders=interval_bars(report.data["best_orders"]),
            close_call=close_call(report.data["best_orders"]),
            heat_map=heat_map(report.data["effect_map"]),
            fit=fit_chart(self.experiment, report.data["readings"]),
            suspects=runs_of(self.experiment).filter(
                status=Run.Status.MEASURED,
                number__in=[
                    reading["run_number"] for reading in report.data["readings"] if reading["suspect"]
                ],
            ),
        )


class Runs(ExperimentPage):
    template = "pages/runs.html"
    tab = "runs"

    def get(self, request: HttpRequest) -> HttpResponse:
        runs = runs_of(self.experiment).select_related("recorded_by").reverse()
        return self.render(page=self.paginate(runs, PAGE_SIZE))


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
        return self.render(runs=pending_runs(self.experiment), now=timezone.now())
