"""The routes for what the lab has learnt of its factors."""

from django.http import Http404
from rest_framework.request import Request
from rest_framework.response import Response

from oofa_site.api.base import View
from oofa_site.api.schema import route
from oofa_site.api.serializers.factors import (
    FactorFindingsSerializer,
    FactorsQuery,
    FindingsQuery,
    KnownFactorsSerializer,
)
from runs.history.agreement import topics_of
from runs.history.factors import count_uses, factor_index, uses_of


class Factors(View):
    @route("list_factors", {200: KnownFactorsSerializer}, query=FactorsQuery)
    def get(self, request: Request) -> Response:
        """The factors of your projects' experiments, the most used first."""
        query = self.query(FactorsQuery)
        found = list(factor_index(self.user, query.get("search", "")))
        return Response(
            KnownFactorsSerializer({"count": len(found), "results": found[: query["limit"]]}).data
        )


class Findings(View):
    @route("get_factor_findings", {200: FactorFindingsSerializer}, query=FindingsQuery)
    def get(self, request: Request) -> Response:
        """The experiments that used a factor, and where their stored analyses agree. It fits no model."""
        name = self.query(FindingsQuery)["name"]
        if not (uses := uses_of(self.user, name)):
            raise Http404
        found = {
            "count": sum(count_uses(self.user, name).values()),
            "experiments": uses,
            "topics": topics_of(uses),
        }
        return Response(FactorFindingsSerializer(found).data)
