"""Setting up or changing an experiment."""

from django.urls import path

from oofa_site.pages.views import new_experiment, projects, steering

urlpatterns = [
    path("projects/<slug:slug>/examples/", projects.LoadExamples.as_view(), name="examples"),
    path("experiments/new/", new_experiment.NewExperiment.as_view(), name="new_experiment"),
    path("experiments/<int:id>/settings/", steering.Settings.as_view(), name="settings"),
    path("experiments/<int:id>/budget/", steering.Budget.as_view(), name="budget"),
    path("experiments/<int:id>/rename/", steering.Rename.as_view(), name="rename"),
    path("experiments/<int:id>/rules/", steering.AddConstraint.as_view(), name="add_constraint"),
    path("experiments/<int:id>/archive/", steering.Archive.as_view(), name="archive"),
    path("experiments/<int:id>/unarchive/", steering.Unarchive.as_view(), name="unarchive"),
    path("experiments/<int:id>/stop/", steering.Stop.as_view(), name="stop"),
    path("experiments/<int:id>/resume/", steering.Resume.as_view(), name="resume"),
    path("experiments/<int:id>/confirm/", steering.Confirm.as_view(), name="confirm"),
    path("experiments/<int:id>/replan/", steering.Replan.as_view(), name="replan"),
]
