"""Reading what the experiments have found."""

from django.urls import path, re_path

from oofa_site.pages.views import experiment, factors, guides, home, what_if

urlpatterns = [
    path("", home.Home.as_view(), name="home"),
    path("experiments/<int:id>/", experiment.Overview.as_view(), name="experiment"),
    path("experiments/<int:id>/analysis/", experiment.Analysis.as_view(), name="analysis"),
    path("experiments/<int:id>/what-if/", what_if.WhatIfPage.as_view(), name="what_if"),
    path("experiments/<int:id>/runs/", experiment.Runs.as_view(), name="runs"),
    path("experiments/<int:id>/trail/", experiment.Trail.as_view(), name="trail"),
    path("experiments/<int:id>/report/", experiment.Report.as_view(), name="report"),
    path("experiments/<int:id>/sheet/", experiment.RunSheet.as_view(), name="sheet"),
    path("factors/", factors.Factors.as_view(), name="factors"),
    path("factors/findings/", factors.OneFactor.as_view(), name="factor"),
    # Named as the files are, so that the links between them work as they are written.
    re_path(r"^guides/(?P<name>[a-z-]{1,50})\.md$", guides.guide, name="guide"),
    re_path(r"^guides/images/(?P<name>[a-z-]{1,50})\.png$", guides.picture),
]
