"""What the pages share on which a technician changes something."""

from typing import Any

from django.http import HttpRequest
from django.http.response import HttpResponseBase

from accounts.models import Role
from oofa_site.pages.forms.responses import orphaned
from oofa_site.pages.views.base import ExperimentPage
from runs.errors import Archived


class WritingPage(ExperimentPage):
    """A page on which a technician changes something. In an archived experiment, a notice stands in its place."""

    needs = Role.TECHNICIAN
    refusal = ""

    def admit(self) -> None:
        super().admit()
        if self.experiment.archived:
            raise Archived

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        try:
            return super().dispatch(request, *args, **kwargs)
        except Archived:
            self.template = "pages/archived.html"
            response = self.render()
            response.status_code = 409 if request.method == "POST" else 200
            return response

    def keeps_all_typed(self) -> bool:
        """Return whether every typed response still has a field. If not, `refusal` repeats what was typed."""
        if typed := orphaned(self.experiment, self.request.POST):
            self.refusal = (
                "A response was removed or renamed while this page was open. You typed for it: "
                f"{' | '.join(typed)}. Type that where it now belongs, or save again without it."
            )
        return not typed
