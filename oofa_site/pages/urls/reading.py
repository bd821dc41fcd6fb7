"""Reading what the experiments have found."""

from django.urls import path

from oofa_site.pages.views import experiment, home

urlpatterns = [
    path("", home.Home.as_view(), name="home"),
    path("experiments/<int:id>/", experiment.Overview.as_view(), name="experiment"),
    path("experiments/<int:id>/analysis/", experiment.Analysis.as_view(), name="analysis"),
    path("experiments/<int:id>/runs/", experiment.Runs.as_view(), name="runs"),
    path("experiments/<int:id>/trail/", experiment.Trail.as_view(), name="trail"),
    path("experiments/<int:id>/report/", experiment.Report.as_view(), name="report"),
    path("experiments/<int:id>/sheet/", experiment.RunSheet.as_view(), name="sheet"),
]
