"""Running a batch on plates."""

from django.urls import path

from oofa_site.pages.views import pipetting, plate_reads, plates

urlpatterns = [
    path("experiments/<int:id>/plates/", plates.Plates.as_view(), name="plates"),
    path("experiments/<int:id>/plates/new/", plates.LayOut.as_view(), name="lay_out"),
    path("plates/<int:id>/", plates.PlateDetail.as_view(), name="plate"),
    path("plates/<int:id>/settings/", plates.PlateSettings.as_view(), name="plate_settings"),
    path("plates/<int:id>/leave-out/", plates.LeaveOut.as_view(), name="leave_out"),
    path("plates/<int:id>/download/<str:offer>/", plates.Download.as_view(), name="plate_download"),
    path("plates/<int:id>/pipetting/", pipetting.PipettingGuide.as_view(), name="pipetting"),
    path("plates/<int:id>/read/", plate_reads.ReadPlate.as_view(), name="read_plate"),
]
