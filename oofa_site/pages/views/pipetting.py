"""The guide for pipetting a plate by hand."""

from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from oofa_site.pages.forms.double_submission import fingerprint
from oofa_site.pages.forms.plates import PlateSettingsForm
from oofa_site.pages.plates import pipetting as guide
from oofa_site.pages.views.plates import PlatePage
from oofa_site.pages.wording.plates import microlitres
from runs.plates.describing import plate_warnings, runs_on
from runs.plates.transfers import pipetting_of, skipped_runs


class PipettingGuide(PlatePage):
    template = "pages/plates/pipetting.html"

    def get(self, request: HttpRequest) -> HttpResponse:
        """Show the guide. An open guide asks in the background whether it still holds, and is sent only that."""
        plate, runs = self.plate, runs_on(self.plate)
        skipped = skipped_runs(runs)
        try:
            pipetting = pipetting_of(plate, runs)
        except ValidationError as error:
            return self.render(causes=error.messages, form=PlateSettingsForm(plate), skipped=skipped)
        version = fingerprint(
            pipetting.transfers, plate.wait_seconds, plate.start_volume, [run.pk for run in skipped]
        )
        if "X-Background" in request.headers:
            return self.render(version=version, skipped=skipped)
        by_well = request.GET.get("by") == "well"
        return self.render(
            version=version,
            skipped=skipped,
            by_well=by_well,
            now=timezone.now(),
            has_responses=any(run.value is not None for run in runs),
            warnings=list(plate_warnings(plate, runs)),
            stocks={stock: microlitres(volume) for stock, volume in pipetting.stocks.items()},
            conditions=guide.conditions(plate, runs),
            blank_plate=guide.blank_plate(plate, runs),
            preparations=guide.preparations(plate, runs),
            steps=guide.steps(plate, pipetting, by_well=by_well),
            has_own_waits=any(one.wait for one in pipetting.transfers),
        )
