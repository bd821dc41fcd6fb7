"""What a PI does to a running experiment."""

from django.db import transaction
from django.http import HttpRequest, HttpResponse

from accounts.models import Role
from oofa_site.pages.forms.experiments import BudgetForm, ChangeForm, ReasonForm
from oofa_site.pages.views.base import ExperimentPage
from runs.services.experiments import replan_design, resume_experiment, stop_experiment
from runs.services.steering import update_experiment


class Settings(ExperimentPage):
    template = "pages/settings.html"
    tab = "settings"
    needs = Role.PI
    form_class = ChangeForm

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=self.form_class(self.experiment))

    def post(self, request: HttpRequest) -> HttpResponse:
        form = self.form_class(self.experiment, request.POST)
        if form.is_valid():
            with form.catching(), transaction.atomic():
                self.save(form)
                return self.done("The settings are saved.", "pages:experiment", self.experiment.pk)
        # The refused values are on the object, and the page's heading must not show them.
        del self.experiment
        return self.render(form=form)

    def save(self, form: ChangeForm) -> None:
        update_experiment(self.user, self.experiment, seen=form.cleaned_data["seen"], **form.changes())


class Budget(Settings):
    template = "pages/budget.html"
    form_class = BudgetForm

    def save(self, form: ChangeForm) -> None:
        super().save(form)
        resume_experiment(self.user, self.experiment, "More runs were allowed.")


class Stop(ExperimentPage):
    template = "pages/stop.html"
    tab = "settings"
    needs = Role.PI

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=ReasonForm())

    def post(self, request: HttpRequest) -> HttpResponse:
        form = ReasonForm(request.POST)
        if not form.is_valid():
            return self.render(form=form)
        stopped = stop_experiment(self.user, self.experiment, **form.cleaned_data).state.stopped
        message = "The experiment is stopped." if stopped else "The experiment had finished already."
        return self.done(message, "pages:experiment", self.experiment.pk)


class Resume(ExperimentPage):
    needs = Role.PI

    def post(self, request: HttpRequest) -> HttpResponse:
        resume_experiment(self.user, self.experiment)
        return self.done("The experiment is resumed.", "pages:experiment", self.experiment.pk)


class Replan(ExperimentPage):
    needs = Role.PI

    def post(self, request: HttpRequest) -> HttpResponse:
        # Not after a second click, which would withdraw the runs that the first one planned.
        if self.over_budget:
            replan_design(self.user, self.experiment)
        return self.done("The design fits its budget.", "pages:experiment", self.experiment.pk)
