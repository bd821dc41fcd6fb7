from django.contrib.auth.views import LogoutView
from django.urls import path, re_path

from oofa_site.pages.views import (
    accounts,
    bench,
    experiment,
    files,
    home,
    new_experiment,
    projects,
    runs,
    steering,
)

app_name = "pages"
urlpatterns = [
    path("", home.Home.as_view(), name="home"),
    path("sign-in/", accounts.SignIn.as_view(), name="sign_in"),
    path("sign-out/", LogoutView.as_view(), name="sign_out"),
    path("password/", accounts.Password.as_view(), name="password"),
    path("tokens/", accounts.Tokens.as_view(), name="tokens"),
    path("tokens/<int:id>/revoke/", accounts.RevokeToken.as_view(), name="revoke_token"),
    path("projects/", projects.Projects.as_view(), name="projects"),
    path("projects/new/", projects.NewProject.as_view(), name="new_project"),
    path("projects/<slug:slug>/members/", projects.Members.as_view(), name="members"),
    path(
        "projects/<slug:slug>/members/<int:id>/remove/", projects.RemoveMember.as_view(), name="remove_member"
    ),
    path("projects/<slug:slug>/examples/", projects.LoadExamples.as_view(), name="examples"),
    path("experiments/new/", new_experiment.NewExperiment.as_view(), name="new_experiment"),
    path("experiments/<int:id>/", experiment.Overview.as_view(), name="experiment"),
    path("experiments/<int:id>/analysis/", experiment.Analysis.as_view(), name="analysis"),
    path("experiments/<int:id>/runs/", experiment.Runs.as_view(), name="runs"),
    path("experiments/<int:id>/trail/", experiment.Trail.as_view(), name="trail"),
    path("experiments/<int:id>/report/", experiment.Report.as_view(), name="report"),
    path("experiments/<int:id>/sheet/", experiment.RunSheet.as_view(), name="sheet"),
    path("experiments/<int:id>/bench/", bench.Bench.as_view(), name="bench"),
    path("experiments/<int:id>/runs/new/", bench.AddRun.as_view(), name="add_run"),
    path("experiments/<int:id>/import/", files.Import.as_view(), name="import"),
    re_path(
        r"^experiments/(?P<id>[0-9]{1,18})/export\.(?P<format>csv|xlsx|json)$",
        files.Export.as_view(),
        name="export",
    ),
    path("experiments/<int:id>/settings/", steering.Settings.as_view(), name="settings"),
    path("experiments/<int:id>/budget/", steering.Budget.as_view(), name="budget"),
    path("experiments/<int:id>/stop/", steering.Stop.as_view(), name="stop"),
    path("experiments/<int:id>/resume/", steering.Resume.as_view(), name="resume"),
    path("experiments/<int:id>/replan/", steering.Replan.as_view(), name="replan"),
    path("runs/<int:id>/", runs.RunDetail.as_view(), name="run"),
    path("runs/<int:id>/other-order/", bench.OtherOrder.as_view(), name="other_order"),
    path("runs/<int:id>/correct/", runs.Correct.as_view(), name="correct"),
    path("runs/<int:id>/void/", runs.Void.as_view(), name="void"),
    path("runs/<int:id>/fail/", runs.Fail.as_view(), name="fail"),
    path("runs/<int:id>/note/", runs.Note.as_view(), name="note"),
]
