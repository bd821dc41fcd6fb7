"""The routes under /api/v1/."""

from django.urls import path, re_path
from drf_spectacular.views import SpectacularJSONAPIView, SpectacularSwaggerSplitView

from oofa_site.api.problems import unknown_route
from oofa_site.api.views import accounts, analysis, confirmations, events, experiments, files, runs, webhooks

app_name = "api"
urlpatterns = [
    path("experiments/", experiments.Experiments.as_view()),
    path("experiments/preview/", experiments.Preview.as_view()),
    path("experiments/<int:id>/", experiments.OneExperiment.as_view()),
    path("experiments/<int:id>/rename/", experiments.Rename.as_view()),
    path("experiments/<int:id>/stop/", experiments.Stop.as_view()),
    path("experiments/<int:id>/resume/", experiments.Resume.as_view()),
    path("experiments/<int:id>/replan/", experiments.Replan.as_view()),
    path("experiments/<int:id>/close-batch/", experiments.CloseBatch.as_view()),
    path("experiments/<int:id>/confirm/", confirmations.Confirm.as_view()),
    path("experiments/<int:id>/confirmations/", confirmations.Confirmations.as_view()),
    path("experiments/<int:id>/next/", experiments.Next.as_view()),
    path("experiments/<int:id>/runs/", runs.ExperimentRuns.as_view()),
    path("experiments/<int:id>/responses/", runs.Responses.as_view()),
    path("experiments/<int:id>/analysis/", analysis.Analyse.as_view()),
    path("experiments/<int:id>/predict/", analysis.Predict.as_view()),
    path("experiments/<int:id>/events/", events.ExperimentEvents.as_view()),
    path("experiments/<int:id>/import/", files.Import.as_view()),
    path("experiments/<int:id>/export.csv", files.ExportCsv.as_view()),
    path("experiments/<int:id>/export.xlsx", files.ExportXlsx.as_view()),
    path("experiments/<int:id>/export.json", files.ExportJson.as_view()),
    path("runs/", runs.Runs.as_view()),
    path("runs/<int:id>/", runs.OneRun.as_view()),
    path("runs/<int:id>/response/", runs.LogResponse.as_view()),
    path("runs/<int:id>/correct/", runs.Correct.as_view()),
    path("runs/<int:id>/void/", runs.Void.as_view()),
    path("runs/<int:id>/fail/", runs.Fail.as_view()),
    path("events/", events.Feed.as_view()),
    path("webhooks/", webhooks.Webhooks.as_view()),
    path("webhooks/<int:id>/", webhooks.OneWebhook.as_view()),
    path("webhooks/<int:id>/deliveries/", webhooks.Deliveries.as_view()),
    path("webhooks/<int:id>/deliveries/<int:delivery_id>/resend/", webhooks.Resend.as_view()),
    path("tokens/", accounts.Tokens.as_view()),
    path("tokens/<int:id>/", accounts.OneToken.as_view()),
    path("projects/", accounts.Projects.as_view()),
    path("projects/<slug:slug>/", accounts.OneProject.as_view()),
    path("projects/<slug:slug>/members/", accounts.Members.as_view()),
    path("projects/<slug:slug>/members/<str:username>/", accounts.OneMember.as_view()),
    path("projects/<slug:slug>/events/", events.ProjectEvents.as_view()),
    path("schema/", SpectacularJSONAPIView.as_view(), name="schema"),
    path("docs/", SpectacularSwaggerSplitView.as_view(url_name="api:schema"), name="docs"),
    re_path(r"", unknown_route),
]
