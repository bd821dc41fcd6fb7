"""Laying a batch out on plates, and looking at and changing a plate."""

from typing import Any, NamedTuple

from django.contrib import messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.functional import cached_property

from designs.models import Experiment
from oofa_site.downloads import attachment
from oofa_site.pages.forms.bench import ids_in
from oofa_site.pages.forms.double_submission import is_first_submission
from oofa_site.pages.forms.plates import ExclusionForm, LayoutForm, PlateSettingsForm
from oofa_site.pages.plates import drawing
from oofa_site.pages.plates.reads import shown_read
from oofa_site.pages.plates.standing import standings
from oofa_site.pages.views.base import ExperimentPage
from oofa_site.pages.views.writing import WritingPage
from oofa_site.pages.wording.formatting import count
from runs.audit import audited_transaction
from runs.errors import Conflict
from runs.models import Plate, Run
from runs.plates.controls import STRONG_Z_PRIME
from runs.plates.describing import plate_warnings, runs_on
from runs.plates.downloads import download
from runs.queries import visible_plates
from runs.services.plates import lay_out_plates, unplaced_runs, update_plate


class Offer(NamedTuple):
    """A file that the plate's page offers."""

    label: str
    file: str
    options: dict[str, Any]


OFFERS = {
    "ot2": Offer("Opentrons OT-2", "opentrons.py", {"robot": "ot2"}),
    "flex": Offer("Opentrons Flex", "opentrons.py", {"robot": "flex"}),
    "tecan": Offer("Tecan worklist", "tecan.gwl", {}),
    "steps": Offer("Step files in µL", "steps.zip", {}),
    "echo-2.5": Offer("Echo, 2.5 nL drops", "steps.zip", {"drop_nl": 2.5}),
    "echo-25": Offer("Echo, 25 nL drops", "steps.zip", {"drop_nl": 25}),
    "layout": Offer("Layout as CSV", "layout.csv", {}),
    "transfers": Offer("Transfers as CSV", "transfers.csv", {}),
}


class Plates(ExperimentPage):
    template = "pages/plates/list.html"
    tab = "plates"

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(
            plates=standings(self.experiment.plates.all()), unplaced=len(unplaced_runs(self.experiment))
        )


class LayOut(WritingPage):
    template = "pages/plates/lay_out.html"
    tab = "bench"

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=LayoutForm(self.experiment))

    def post(self, request: HttpRequest) -> HttpResponse:
        self.wait_for_turn(is_brief=True)
        form = LayoutForm(self.experiment, request.POST)
        if form.is_valid():
            with form.catching(), audited_transaction():
                if not is_first_submission(request):
                    return self.done("The runs are laid out.", "pages:plates", self.experiment.pk)
                return self._lay_out(form)
        return self.render(form=form)

    def _lay_out(self, form: LayoutForm) -> HttpResponse:
        shown = ids_in(self.request.POST.get("runs", ""))
        if not shown or shown != {run.pk for run in unplaced_runs(self.experiment)}:
            raise Conflict(
                "runs",
                "Nothing was laid out, because the waiting runs have changed since this page was shown.",
            )
        first, *more = lay_out_plates(self.user, self.experiment, runs=sorted(shown), **form.settings())
        message = f"Laid out {count(len(shown), 'run')} on {count(1 + len(more), 'plate')}."
        if more:
            return self.done(message, "pages:plates", self.experiment.pk)
        return self.done(message, "pages:plate", first.pk)

    def render(self, **context: Any) -> HttpResponse:
        return super().render(runs=unplaced_runs(self.experiment), **context)


class PlatePage(ExperimentPage):
    tab = "plates"

    @cached_property
    def plate(self) -> Plate:
        return get_object_or_404(visible_plates(self.user), pk=self.kwargs["id"])

    @cached_property
    def experiment(self) -> Experiment:
        return self.plate.experiment

    def _read_again(self) -> Experiment:
        del self.plate
        return super()._read_again()

    def render(self, **context: Any) -> HttpResponse:
        return super().render(plate=self.plate, strong_z_prime=STRONG_Z_PRIME, **context)


class PlateDetail(PlatePage):
    template = "pages/plates/plate.html"

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.show()

    def show(self, **context: Any) -> HttpResponse:
        plate, runs = self.plate, runs_on(self.plate)
        layout, reads = drawing.layout_marks(plate, runs), list(plate.reads.select_related("created_by"))
        return self.render(
            standing=standings(Plate.objects.filter(pk=plate.pk))[0],
            drawing=drawing.draw(plate.wells, layout, f"The wells of {plate.name}"),
            legend=drawing.legend(plate, layout),
            warnings=list(plate_warnings(plate, runs)),
            withdrawn=[run for run in runs if run.status == Run.Status.WITHDRAWN],
            left_out=[
                (well, plate.control_wells.get(well), plate.excluded[well])
                for well in layout
                if well in plate.excluded
            ],
            reads=[shown_read(plate, read, runs, layout) for read in reversed(reads)],
            z_prime=next((read.z_prime for read in reversed(reads) if not read.response), None),
            offers=OFFERS,
            settings_form=PlateSettingsForm(plate),
            exclusion_form=ExclusionForm(),
            **context,
        )


class Download(PlateDetail):
    def get(self, request: HttpRequest) -> HttpResponse:
        """Send the file, or show the plate's page with the reason why there is none."""
        if (offer := OFFERS.get(self.kwargs["offer"])) is None:
            raise Http404
        try:
            export = download(self.plate, offer.file, **offer.options)
        except ValidationError as error:
            return self.show(refused=offer, causes=error.messages)
        return attachment(export)


class PlateChangePage(WritingPage, PlatePage):
    """A form of the plate's page, which stands alone here when it was refused."""

    def save(self, form: PlateSettingsForm | ExclusionForm, message: str) -> HttpResponse:
        if form.is_valid():
            try:
                with form.catching(), audited_transaction():
                    if is_first_submission(self.request):
                        for warning in update_plate(self.user, self.plate, **form.changes()):
                            messages.warning(self.request, warning)
                    route = "pages:pipetting" if self.request.GET.get("from") == "guide" else "pages:plate"
                    return self.done(message, route, self.plate.pk)
            except PermissionDenied as denied:  # to change a response that a colleague logged
                form.add_error(None, str(denied))
            self._read_again()
        return self.render(form=form)


class PlateSettings(PlateChangePage):
    template = "pages/plates/settings.html"

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=PlateSettingsForm(self.plate))

    def post(self, request: HttpRequest) -> HttpResponse:
        return self.save(PlateSettingsForm(self.plate, request.POST), "Saved the plate's settings.")


class LeaveOut(PlateChangePage):
    template = "pages/plates/leave_out.html"

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=ExclusionForm())

    def post(self, request: HttpRequest) -> HttpResponse:
        self.wait_for_turn(is_brief=True)
        form = ExclusionForm(request.POST)
        return self.save(form, "The control counts again." if form.counts_again else "The well is left out.")
