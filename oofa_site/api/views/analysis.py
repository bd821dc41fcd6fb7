"""The routes for an experiment's analysis and for predictions."""

from contextlib import nullcontext
from dataclasses import asdict
from typing import Any

from rest_framework.request import Request
from rest_framework.response import Response

from designs.planning.report import Analysis
from oofa_site.api.base import View
from oofa_site.api.examples import ORDER
from oofa_site.api.schema import route
from oofa_site.api.serializers.analysis import AnalysisSerializer, PredictInput, PredictionsSerializer
from runs.errors import NotYet
from runs.jobs.sizes import size_of
from runs.queries import lessons_for
from runs.services.analysis import current_analysis
from runs.services.predictions import predict_orders
from runs.services.slots import slot

FEW_ORDERS = 20
"""From a model that is built, so many cost no more than any other request."""
NOTHING_YET = {**asdict(Analysis("too_little_data", "There is no analysis yet.")), "verdict": None}


def _with_main_response(protocol: dict[str, Any] | None, name: str) -> dict[str, Any] | None:
    """Name the main response in the reasons that protect it. The planner does not know its name."""
    if protocol is None:
        return None
    reasons = [{**one, "response": name} if one["protects"] == "main" else one for one in protocol["reasons"]]
    return {**protocol, "reasons": reasons}


class Analyse(View):
    @route("get_analysis", {200: AnalysisSerializer})
    def get(self, request: Request, id: int) -> Response:
        """Ranked orders, effects and model checks. While it says `computing`, ask again shortly."""
        experiment = self.experiment(id)
        report = current_analysis(experiment)
        fields = {**NOTHING_YET, **(report.data or {}), "state": report.state, "cause": report.cause}
        fields["lessons"] = lessons_for(self.user, experiment, report.data)
        fields["protocol"] = _with_main_response(fields["protocol"], experiment.response_name)
        return Response(AnalysisSerializer(fields).data)


class Predict(View):
    computes_first = True

    @route(
        "predict_orders",
        {200: PredictionsSerializer, 202: PredictionsSerializer},
        body=PredictInput,
        example={"orders": [ORDER]},
    )
    def post(self, request: Request, id: int) -> Response:
        """An estimate and a 95% interval for each order. 202 while the model is being made, or the server is busy."""
        experiment, orders = self.experiment(id), request.data.get("orders")
        # Counted before they are validated, which is itself slow for many.
        many = isinstance(orders, list) and len(orders) > FEW_ORDERS
        try:
            with slot(size_of(experiment)) if many else nullcontext():
                predictions = predict_orders(experiment, **self.body(PredictInput))
        except NotYet:
            return Response({"state": "computing", "predictions": []}, 202, headers={"Retry-After": "2"})
        return Response(PredictionsSerializer({"state": "ready", "predictions": predictions}).data)
