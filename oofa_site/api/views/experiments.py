"""The routes for creating, reading and steering experiments."""

from copy import copy
from functools import partial
from typing import Any

from django.db.models import Prefetch
from django.shortcuts import get_object_or_404
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.access import choose_project, require
from accounts.models import Role
from designs.drafts import preview
from designs.models import Experiment
from oofa_site.api.base import View
from oofa_site.api.examples import NEW_EXPERIMENT
from oofa_site.api.schema import page_of, route
from oofa_site.api.serializers.experiments import ExperimentQuery, ExperimentSerializer, PreviewSerializer
from oofa_site.api.serializers.runs import CloseBatchInput, NextSerializer
from oofa_site.api.sorted_pages import sorted_page
from oofa_site.inputs.experiments import (
    ExperimentChangesInput,
    ExperimentInput,
    OptionalReasonInput,
    RenameInput,
)
from oofa_site.turns import take_turn
from runs.history.listing import filter_experiments
from runs.queries import experiments_of, for_next_step, next_step, visible_experiments
from runs.services.amendment_warnings import side_effects, unit_warning, withdrawal_warnings
from runs.services.amendments import amend_experiment, rename_factor
from runs.services.batches import close_batch
from runs.services.earlier_experiments import draft_with_sources, suggested_sources
from runs.services.experiments import create_experiment, replan_design, resume_experiment, stop_experiment

PAGING = ("after", "after_key", "limit", "ordering")


def _draft(view: View, role: Role) -> Experiment:
    fields = view.body(ExperimentInput)
    project = choose_project(view.user, fields.pop("project", None) or None)
    require(view.user, project.pk, role)
    take_turn(view.request, long=False)
    return draft_with_sources(view.user, project, **fields)


class ExperimentView(View):
    def shown(self, experiments: Any, *, many: bool = False) -> Any:
        return ExperimentSerializer(experiments, many=many, context={"user": self.user}).data


class Experiments(ExperimentView):
    computes_first = True

    @route("list_experiments", {200: page_of(ExperimentSerializer)}, query=ExperimentQuery)
    def get(self, request: Request) -> Response:
        """Newest first, unless `ordering` says otherwise."""
        query = self.query(ExperimentQuery)
        filters = {name: value for name, value in query.items() if name not in PAGING}
        found = filter_experiments(visible_experiments(self.user), **filters)
        found = found.prefetch_related(Prefetch("factors", to_attr="factor_list"))  # type: ignore[no-redef]
        render = partial(self.shown, many=True)
        if "ordering" in query:
            return sorted_page(self, found, query, render)
        return self.page(found, query, render, newest_first=True)

    @route("create_experiment", {201: ExperimentSerializer}, body=ExperimentInput, example=NEW_EXPERIMENT)
    def post(self, request: Request) -> Response:
        """For a PI. The first runs are planned in the background: ask `next/` for them."""
        draft = _draft(self, Role.PI)
        self.begin_writing()
        return Response(self.shown(create_experiment(self.user, draft)), 201)


class Preview(View):
    computes_first = True

    @route(
        "preview_experiment",
        {200: PreviewSerializer},
        body=ExperimentInput,
        example={"factors": list("ABCDEFG")},
    )
    def post(self, request: Request) -> Response:
        """The partition and the run counts. Nothing is stored."""
        draft = _draft(self, Role.VIEWER)
        suggested = suggested_sources(self.user, draft)
        return Response(PreviewSerializer({**preview(draft), "suggested_sources": suggested}).data)


class OneExperiment(ExperimentView):
    @route("get_experiment", {200: ExperimentSerializer})
    def get(self, request: Request, id: int) -> Response:
        return Response(self.shown(self.experiment(id)))

    @route(
        "update_experiment",
        {200: ExperimentSerializer},
        body=ExperimentChangesInput,
        example={"max_runs": 60},
    )
    def patch(self, request: Request, id: int) -> Response:
        """For a PI. No run is lost, and planning goes on. The reply's `warnings` tell of side effects."""
        experiment, changes = self.experiment_in_turn(id, is_brief=True), self.body(ExperimentChangesInput)
        old = copy(experiment)
        relabelled = unit_warning(old, changes.get("response_unit", old.response_unit))
        withdrawn = amend_experiment(self.user, experiment, **changes)
        reply = self.shown(experiment)
        warnings = [relabelled, *side_effects(old, experiment), *withdrawal_warnings(withdrawn)]
        return Response({**reply, "warnings": [*filter(None, warnings), *reply["warnings"]]})


class Rename(ExperimentView):
    computes_first = True

    @route(
        "rename_factor",
        {200: ExperimentSerializer},
        body=RenameInput,
        example={"factor": "Substrate", "name": "Luciferin"},
    )
    def post(self, request: Request, id: int) -> Response:
        """For a PI. The old name is still understood in orders and files, and stays in older events."""
        experiment, asked = self.experiment_in_turn(id, is_brief=True), self.body(RenameInput)
        self.begin_writing()
        return Response(self.shown(rename_factor(self.user, experiment, **asked)))


class Stop(ExperimentView):
    @route(
        "stop_experiment",
        {200: ExperimentSerializer},
        body=OptionalReasonInput,
        example={"reason": "Good enough"},
    )
    def post(self, request: Request, id: int) -> Response:
        """For a PI. Withdraws the pending runs; a response to one is still accepted."""
        experiment = stop_experiment(self.user, self.experiment(id), **self.body(OptionalReasonInput))
        return Response(self.shown(experiment))


class Resume(ExperimentView):
    @route("resume_experiment", {200: ExperimentSerializer}, body=OptionalReasonInput)
    def post(self, request: Request, id: int) -> Response:
        """For a PI. Goes on after a stop, or tries again after a planning error."""
        experiment = resume_experiment(self.user, self.experiment(id), **self.body(OptionalReasonInput))
        return Response(self.shown(experiment))


class Replan(ExperimentView):
    @route("replan_design", {200: ExperimentSerializer}, body=OptionalReasonInput)
    def post(self, request: Request, id: int) -> Response:
        """For a PI. Replaces a fixed design's pending runs with those that best complete the measured ones."""
        experiment = replan_design(self.user, self.experiment(id), **self.body(OptionalReasonInput))
        return Response(self.shown(experiment))


class CloseBatch(ExperimentView):
    @route(
        "close_batch", {200: ExperimentSerializer}, body=CloseBatchInput, example={"reason": "Out of buffer"}
    )
    def post(self, request: Request, id: int) -> Response:
        """With `whole_batches`: withdraws the pending runs, so that the next batch is planned."""
        return Response(self.shown(close_batch(self.user, self.experiment(id), **self.body(CloseBatchInput))))


class Next(View):
    @route("get_next_runs", {200: NextSerializer})
    def get(self, request: Request, id: int) -> Response:
        """What the lab should do now. Changes nothing. While it says `planning`, ask again shortly."""
        experiment = get_object_or_404(for_next_step(experiments_of(self.user)), pk=id)
        return Response(NextSerializer(next_step(experiment)).data)
