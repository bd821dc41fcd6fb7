"""Logging runs, looking them up, and files."""

from django.urls import path, re_path

from oofa_site.pages.views import batches, bench, files, later, queueing, runs

urlpatterns = [
    path("experiments/<int:id>/bench/", bench.Bench.as_view(), name="bench"),
    path("experiments/<int:id>/runs/new/", bench.AddRun.as_view(), name="add_run"),
    path("experiments/<int:id>/bench/later/", later.LaterResponses.as_view(), name="others"),
    path("experiments/<int:id>/bench/close/", batches.CloseBatch.as_view(), name="close_batch"),
    path(
        "experiments/<int:id>/bench/acknowledge/",
        batches.AcknowledgeWithdrawals.as_view(),
        name="acknowledge",
    ),
    path("experiments/<int:id>/queue/", queueing.Queue.as_view(), name="queue"),
    path("experiments/<int:id>/import/", files.Import.as_view(), name="import"),
    re_path(
        r"^experiments/(?P<id>[0-9]{1,18})/export\.(?P<format>csv|xlsx|json)$",
        files.Export.as_view(),
        name="export",
    ),
    path("runs/<int:id>/", runs.RunDetail.as_view(), name="run"),
    path("runs/<int:id>/other-order/", bench.OtherOrder.as_view(), name="other_order"),
    path("runs/<int:id>/correct/", runs.Correct.as_view(), name="correct"),
    path("runs/<int:id>/void/", runs.Void.as_view(), name="void"),
    path("runs/<int:id>/fail/", runs.Fail.as_view(), name="fail"),
    path("runs/<int:id>/note/", runs.Note.as_view(), name="note"),
]
