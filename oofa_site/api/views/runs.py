"""The routes for runs and their responses."""

from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework.request import Request
from rest_framework.response import Response

from oofa_site.api.base import View, each
from oofa_site.api.examples import ORDER
from oofa_site.api.schema import page_of, route
from oofa_site.api.serializers import runs as shapes
from oofa_site.api.serializers.runs import RunSerializer
from oofa_site.turns import MANY_ROWS, take_turn
from runs.models import Run
from runs.queries import experiments_of, runs_of, visible_runs
from runs.services.corrections import annotate_run, correct_response, fail_run, void_response
from runs.services.queueing import queue_run
from runs.services.recording import Entry, record_entries


class RunView(View):
    def run(self, id: int) -> Run:
        return get_object_or_404(visible_runs(self.user), pk=id)

    def list(self, runs: QuerySet[Run], query: dict[str, Any]) -> Response:
        filters = {name: query[name] for name in ("status", "stage", "external_id") if name in query}
        return self.page(runs.filter(**filters), query, each(RunSerializer))


class Runs(RunView):
    @route("find_runs", {200: page_of(RunSerializer)}, query=shapes.AllRunsQuery)
    def get(self, request: Request) -> Response:
        """Across experiments, for example by `external_id` or all that are pending."""
        query = self.query(shapes.AllRunsQuery)
        flags = {"archived": False} | {
            name: query[name] for name in ("archived", "simulated") if name in query
        }
        return self.list(visible_runs(self.user, **flags), query)


class ExperimentRuns(RunView):
    @route("list_runs", {200: page_of(RunSerializer)}, query=shapes.RunQuery)
    def get(self, request: Request, id: int) -> Response:
        return self.list(
            runs_of(self.experiment(id)).select_related("recorded_by"), self.query(shapes.RunQuery)
        )

    @route(
        "add_run",
        {201: RunSerializer},
        body=shapes.NewRunInput,
        example={"order": ORDER, "value": 41.5},
    )
    def post(self, request: Request, id: int) -> Response:
        """An unplanned or earlier run, accepted beyond `max_runs`. If its order is pending, it answers that run.

        With an order but nothing measured, it queues that order as a pending run.
        """
        experiment = self.experiment(id)
        fields = {
            name: value
            for name, value in self.body(shapes.NewRunInput).items()
            if value not in (None, "", {})
        }
        if fields.keys() <= {"order", "variables", "note", "external_id"}:
            return Response(RunSerializer(queue_run(self.user, experiment, **fields)).data, 201)
        [recorded] = record_entries(self.user, experiment, [Entry(**fields)])
        return Response(RunSerializer(recorded.run).data, 201)


class Responses(View):
    computes_first = True

    @route(
        "log_responses",
        {201: shapes.RecordedSerializer, 200: shapes.RecordedSerializer},
        body=shapes.BatchInput,
        example={"responses": [{"run": 1, "value": 41.5}, {"run": 2, "value": 38.2}]},
    )
    def post(self, request: Request, id: int) -> Response:
        """A whole batch, all or nothing. 200 if every one of them was stored already."""
        experiment, sent = self.experiment(id), request.data.get("responses")
        if isinstance(sent, list) and len(sent) > MANY_ROWS:
            take_turn(request, long=True)
        responses = self.body(shapes.BatchInput)["responses"]
        entries = [Entry(**fields, label=f"responses[{place}].") for place, fields in enumerate(responses)]
        self.begin_writing()
        recorded = record_entries(self.user, experiment, entries)
        reply = {"created": sum(item.created for item in recorded), "runs": [item.run for item in recorded]}
        return Response(shapes.RecordedSerializer(reply).data, 201 if reply["created"] else 200)


class OneRun(RunView):
    @route("get_run", {200: RunSerializer})
    def get(self, request: Request, id: int) -> Response:
        return Response(RunSerializer(self.run(id)).data)

    @route(
        "update_run",
        {200: RunSerializer},
        body=shapes.RunChangesInput,
        example={"external_id": "SAMPLE-0042"},
    )
    def patch(self, request: Request, id: int) -> Response:
        return Response(
            RunSerializer(annotate_run(self.user, self.run(id), **self.body(shapes.RunChangesInput))).data
        )


class LogResponse(View):
    @route(
        "log_response",
        {201: RunSerializer, 200: RunSerializer},
        body=shapes.ResponseInput,
        example={"value": 41.5},
    )
    def post(self, request: Request, id: int) -> Response:
        """201; the same again 200; a different value 409, showing the stored one."""
        experiment = get_object_or_404(experiments_of(self.user), runs=id)
        entry = Entry(run_id=id, **self.body(shapes.ResponseInput))
        [recorded] = record_entries(self.user, experiment, [entry])
        return Response(RunSerializer(recorded.run).data, 201 if recorded.created else 200)


class Correct(RunView):
    @route(
        "correct_response",
        {200: RunSerializer},
        body=shapes.CorrectionInput,
        example={"value": 41.5, "previous_value": 415, "reason": "Decimal point slipped"},
    )
    def post(self, request: Request, id: int) -> Response:
        """The old value stays in the audit trail. A technician may correct only their own entries.

        Any technician may add `others` that the run lacks, without sending its value again.
        A pending run takes `others` too, and stays pending.
        """
        run, fields = self.run(id), self.body(shapes.CorrectionInput)
        if "censored" in fields:
            fields["censored"] = fields["censored"] or ""
        run = correct_response(self.user, run, fields.pop("value", None), **fields)
        return Response(RunSerializer(run).data)


class Void(RunView):
    @route("void_response", {200: RunSerializer}, body=shapes.ReasonInput, example={"reason": "Contaminated"})
    def post(self, request: Request, id: int) -> Response:
        """The value no longer counts. A technician may void only their own entries."""
        return Response(
            RunSerializer(void_response(self.user, self.run(id), **self.body(shapes.ReasonInput))).data
        )


class Fail(RunView):
    @route(
        "fail_run",
        {200: RunSerializer},
        body=shapes.FailureInput,
        example={"reason": "Spilled", "retry": True},
    )
    def post(self, request: Request, id: int) -> Response:
        return Response(
            RunSerializer(fail_run(self.user, self.run(id), **self.body(shapes.FailureInput))).data
        )
