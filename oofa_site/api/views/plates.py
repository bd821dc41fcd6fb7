"""The routes for running a batch on a plate."""

from typing import Any, get_args

from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from rest_framework.request import Request
from rest_framework.response import Response

from oofa_site.api.base import View
from oofa_site.api.schema import page_of, route
from oofa_site.api.serializers import plates as shapes
from oofa_site.api.uploads import FileTooLarge, UploadView, file_problem
from oofa_site.downloads import attachment
from oofa_site.inputs.fields import Input, PageQuery
from oofa_site.inputs.plates import NewPlateInput, PlateChangesInput
from oofa_site.turns import has_large_body, take_turn
from runs.files import MAX_FILE_BYTES, FileRefused
from runs.files.tables.sizes import FILE_TOO_LARGE
from runs.models import Plate
from runs.plates.describing import describe_plate
from runs.plates.downloads import download
from runs.plates.readers import WellTable
from runs.queries import visible_plates
from runs.services.plate_reads import Action, MixUpSuspected, ReaderFile, ReadOptions, import_read
from runs.services.plates import lay_out_plates, update_plate

EXAMPLE = {
    "wells": 96,
    "edge": 1,
    "controls": [
        {"name": "Untreated", "wells": 4, "percent": 100},
        {"name": "Medium", "wells": 4, "percent": 0},
    ],
}


class PlateView(View):
    def plate(self, id: int) -> Plate:
        plate = get_object_or_404(visible_plates(self.user), pk=id)
        self._read = plate.experiment_id, plate.experiment.former_names
        return plate


class Plates(View):
    @route("list_plates", {200: page_of(shapes.PlateSerializer)}, query=PageQuery)
    def get(self, request: Request, id: int) -> Response:
        """The experiment's plates, the oldest first."""
        return self.page(
            self.experiment_in_turn(id, is_brief=True).plates.select_related("created_by"),
            self.query(PageQuery),
            lambda plates: [shapes.PlateSerializer(describe_plate(plate)).data for plate in plates],
        )

    @route("lay_out_plate", {201: shapes.NewPlateSerializer}, body=NewPlateInput, example=EXAMPLE)
    def post(self, request: Request, id: int) -> Response:
        """Lays pending runs out on a new plate, at random but balanced. With `split`, on as many as they need."""
        plate, *more = lay_out_plates(self.user, self.experiment(id), **self.body(NewPlateInput))
        described = {**describe_plate(plate), "more_plates": [one.pk for one in more]}
        return Response(shapes.NewPlateSerializer(described).data, 201)


class OnePlate(PlateView):
    @route("get_plate", {200: shapes.PlateSerializer})
    def get(self, request: Request, id: int) -> Response:
        return Response(shapes.PlateSerializer(describe_plate(self.plate(id))).data)

    @route(
        "update_plate", {200: shapes.PlateSerializer}, body=PlateChangesInput, example={"wait_seconds": 600}
    )
    def patch(self, request: Request, id: int) -> Response:
        """The layout never changes. Leaving out a run's well voids the run, and a control's recomputes the plate."""
        plate = self.plate(id)
        warnings = update_plate(self.user, plate, **self.body(PlateChangesInput))
        described = describe_plate(plate)
        return Response(
            shapes.PlateSerializer({**described, "warnings": warnings + described["warnings"]}).data
        )


class Layout(PlateView):
    @route("plate_layout", {(200, "text/csv"): OpenApiTypes.STR})
    def get(self, request: Request, id: int) -> HttpResponse:
        """One row for each used well."""
        return attachment(download(self.plate(id), "layout.csv"))


class Transfers(PlateView):
    @route("plate_transfers", {(200, "text/csv"): OpenApiTypes.STR})
    def get(self, request: Request, id: int) -> HttpResponse:
        """One row for each addition, in the sequence of pipetting."""
        return attachment(download(self.plate(id), "transfers.csv", **self.query(Input)))


class Opentrons(PlateView):
    @route("opentrons_protocol", {(200, "text/x-python"): OpenApiTypes.STR}, query=shapes.OpentronsQuery)
    def get(self, request: Request, id: int) -> HttpResponse:
        """A self-contained protocol for an OT-2 or a Flex."""
        return attachment(download(self.plate(id), "opentrons.py", **self.query(shapes.OpentronsQuery)))


class Tecan(PlateView):
    @route("tecan_worklist", {(200, "text/plain"): OpenApiTypes.STR})
    def get(self, request: Request, id: int) -> HttpResponse:
        """A worklist in Latin-1, with a break after each step."""
        return attachment(download(self.plate(id), "tecan.gwl", **self.query(Input)))


class Steps(PlateView):
    @route("step_files", {(200, "application/zip"): OpenApiTypes.BINARY}, query=shapes.StepsQuery)
    def get(self, request: Request, id: int) -> HttpResponse:
        """One transfer file for each step, for other liquid handlers."""
        return attachment(download(self.plate(id), "steps.zip", **self.query(shapes.StepsQuery)))


class Import(PlateView, UploadView):
    most_bytes, too_large = MAX_FILE_BYTES, FILE_TOO_LARGE
    _tables: list[WellTable] = []

    def project_id(self, id: int) -> int:
        return self.plate(id).experiment.project_id

    def in_every_refusal(self, status: int) -> dict[str, Any]:
        return {"tables": shapes.WellTableSerializer(self._tables, many=True).data}

    @route("import_plate", {200: shapes.PlateImportSerializer}, body=shapes.PlateImportInput)
    def post(self, request: Request, id: int) -> Response | JsonResponse:
        """One table of a reader's file becomes the responses of the plate's runs, all or nothing.

        Every reply has `tables`. With several, `table` picks one, and is remembered by its title. The same
        file again adds nothing. If the plate looks turned or swapped, nothing is stored without `confirm`.
        """
        options = self.form(shapes.PlateImportInput)
        upload, dry_run = options.pop("file"), options.pop("dry_run")
        if upload.size > self.most_bytes:
            raise FileTooLarge(self.too_large)
        take_turn(request, long=has_large_body(request))
        try:
            how = {name: options.pop(name, None) for name in ("decimal", "encoding")}
            file = ReaderFile.of(upload.read(), upload.name, **how)
            self._tables = file.tables
            if not dry_run:
                self.begin_writing()
            report = import_read(self.user, self.plate(id), file, ReadOptions(**options), dry_run=dry_run)
        except FileRefused as refused:
            return self._refusal(refused)
        title = file.tables[report.table].title
        remarks = (
            [f"The table '{title}' was read, since it was chosen last time."] if report.is_remembered else []
        )
        reply = {
            **vars(report),
            **{action: report.count(action) for action in get_args(Action)},
            **(report.scale.described() if report.scale else {}),
            "dry_run": dry_run,
            "tables": file.tables,
            "warnings": [*report.doubts, *remarks, *report.warnings],
        }
        return Response(shapes.PlateImportSerializer(reply).data)

    def _refusal(self, refused: FileRefused) -> JsonResponse:
        advice = "If the file is right for this plate, send it again with `confirm`, or with `turned` if it was turned."
        doubts = [problem.detail for problem in refused.problems if problem.field == "confirm"]
        extra = {**self.in_every_refusal(400), "warnings": doubts}
        return file_problem(refused, advice if isinstance(refused, MixUpSuspected) else "", **extra)
