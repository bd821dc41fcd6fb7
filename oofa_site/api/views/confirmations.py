"""The routes for confirming a result by fresh runs."""

from django.http import JsonResponse
from rest_framework.request import Request
from rest_framework.response import Response

from oofa_site.api.base import View
from oofa_site.api.problems import problem
from oofa_site.api.schema import page_of, route
from oofa_site.api.serializers.confirmations import ConfirmationSerializer, ConfirmInput
from oofa_site.inputs.fields import PageQuery
from runs.confirmations.results import describe_confirmation
from runs.errors import NotYet
from runs.services.confirming import prepare_confirmation, queue_confirmation


class Confirm(View):
    computes_first = True

    @route("confirm_result", {200: ConfirmationSerializer, 201: ConfirmationSerializer}, body=ConfirmInput)
    def post(self, request: Request, id: int) -> Response | JsonResponse:
        """For a PI. Queues fresh runs that test the recommendation. 200, and no new runs, while such runs wait."""
        experiment = self.experiment(id)
        self.body(ConfirmInput)
        try:
            design = prepare_confirmation(self.user, experiment)
            self.begin_writing()
            confirmation, is_new = queue_confirmation(self.user, experiment, design)
        except NotYet as error:
            refusal = problem(409, f"{error} Send the request again.")
            refusal["Retry-After"] = "2"
            return refusal
        described = describe_confirmation(experiment, confirmation)
        return Response(ConfirmationSerializer(described).data, 201 if is_new else 200)


class Confirmations(View):
    @route("list_confirmations", {200: page_of(ConfirmationSerializer)}, query=PageQuery)
    def get(self, request: Request, id: int) -> Response:
        """Newest first, each with the plain differences that its own runs measured."""
        experiment = self.experiment(id)
        return self.page(
            experiment.confirmations.select_related("created_by"),
            self.query(PageQuery),
            lambda rows: [
                ConfirmationSerializer(describe_confirmation(experiment, row)).data for row in rows
            ],
            newest_first=True,
        )
