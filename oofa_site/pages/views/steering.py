"""What a PI does to a running experiment."""

from copy import copy
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse

from accounts.models import Role
from designs.models import Experiment
from oofa_site.inputs.experiments import ConstraintInput, OptionalReasonInput, RenameInput
from oofa_site.pages.forms.base import validated
from oofa_site.pages.forms.bench import ids_in
from oofa_site.pages.forms.experiments import BudgetForm, ChangeForm, ReasonForm, RenameForm
from oofa_site.pages.views.base import ExperimentPage
from oofa_site.pages.wording import labels
from oofa_site.pages.wording.formatting import count
from runs.audit import audited_transaction
from runs.errors import Conflict, NotYet
from runs.models import Run
from runs.services.amendment_warnings import GOES_ON_ADAPTIVELY, side_effects
from runs.services.amendments import add_constraint, rename_factor, update_experiment, would_withdraw
from runs.services.confirming import prepare_confirmation, queue_confirmation
from runs.services.experiments import replan_design, resume_experiment, stop_experiment


class Unconfirmed(Exception):
    """An amendment would withdraw runs of which the PI has not been told."""

    def __init__(self, withdrawals: list[tuple[Run, str]]) -> None:
        self.withdrawals = withdrawals


class SteeringPage(ExperimentPage):
    tab = "settings"
    needs = Role.PI

    def to_overview(self, message: str, old: Experiment | None = None) -> HttpResponse:
        """Redirect to the overview. Given the experiment as it was before an amendment, warn of side effects."""
        for warning in side_effects(old, self.experiment) if old else ():
            messages.warning(self.request, warning)
        return self.done(message, "pages:experiment", self.experiment.pk)

    def require_confirmation(self, **changes: Any) -> None:
        """Raise `Unconfirmed` if these changes would withdraw a run that the pressed button did not name."""
        withdrawals = would_withdraw(self.experiment, **changes)
        if not {run.pk for run, _ in withdrawals} <= ids_in(self.request.POST.get("withdraw", "")):
            raise Unconfirmed(withdrawals)


class Settings(SteeringPage):
    template = "pages/settings.html"
    form_class = ChangeForm
    leaving_schedule = GOES_ON_ADAPTIVELY

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=self.form_class(self.experiment))

    def post(self, request: HttpRequest) -> HttpResponse:
        self.wait_for_turn(is_brief=True)
        form, old = self.form_class(self.experiment, request.POST), copy(self.experiment)
        if form.is_valid():
            try:
                with form.catching(), audited_transaction():
                    self.save(form)
                    return self.to_overview("The settings are saved.", old)
            except Unconfirmed as question:
                return self.render(form=form, withdrawals=question.withdrawals)
        return self.render(form=form)

    def save(self, form: ChangeForm) -> None:
        seen, reason = form.cleaned_data["seen"], form.cleaned_data.get("reason", "")
        changes = form.changes()
        if not self.experiment.archived:
            self.require_confirmation(seen=seen, **changes)
        update_experiment(self.user, self.experiment, seen=seen, reason=reason, **changes)


class Budget(Settings):
    template = "pages/budget.html"
    form_class = BudgetForm

    def save(self, form: ChangeForm) -> None:
        super().save(form)
        resume_experiment(self.user, self.experiment, "More runs were allowed.")


class Rename(SteeringPage):
    template = "pages/rename.html"

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=RenameForm(self.experiment))

    def post(self, request: HttpRequest) -> HttpResponse:
        self.wait_for_turn(is_brief=True)
        form = RenameForm(self.experiment, request.POST)
        if form.is_valid():
            with form.catching():
                asked = validated(RenameInput, form.cleaned_data)
                rename_factor(self.user, self.experiment, **asked)
                return self.to_overview(f"“{asked['factor']}” is now called “{asked['name']}”.")
        return self.render(form=form)


class Stop(SteeringPage):
    template = "pages/stop.html"

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.render(form=ReasonForm())

    def post(self, request: HttpRequest) -> HttpResponse:
        form = ReasonForm(request.POST)
        if form.is_valid():
            with form.catching():
                stopped = stop_experiment(self.user, self.experiment, **form.cleaned_data).state.stopped
                return self.to_overview(
                    "The experiment is stopped." if stopped else "The experiment had finished already."
                )
        return self.render(form=form)


class OneClick(SteeringPage):
    """A button without a page of its own. Its refusal shows on the overview."""

    def post(self, request: HttpRequest) -> HttpResponse:
        old = copy(self.experiment)
        try:
            return self.to_overview(self.act(), old)
        except ValidationError as error:
            messages.error(request, " ".join(error.messages))
        except Conflict as conflict:
            messages.error(request, str(conflict))
        return self.to_overview("")

    def act(self) -> str:
        """Do what the button says, and return what to tell the user."""
        raise NotImplementedError


class Resume(OneClick):
    def act(self) -> str:
        resume_experiment(self.user, self.experiment)
        return "The experiment is resumed."


class Replan(OneClick):
    def act(self) -> str:
        # Not after a second click, which would withdraw the runs that the first one planned.
        if self.over_budget:
            replan_design(self.user, self.experiment)
        return "The design fits its budget."


class Confirm(OneClick):
    def act(self) -> str:
        try:
            design = prepare_confirmation(self.user, self.experiment)
            if design and self.request.POST.get("shown", design.fingerprint) != design.fingerprint:
                raise Conflict("shown", "Nothing was queued, because the result changed. Look at it again.")
            confirmation, is_new = queue_confirmation(self.user, self.experiment, design)
        except NotYet as error:
            raise Conflict("status", f"Nothing was queued. {error} Try again in a moment.") from None
        if not (is_new and design):
            return f"{confirmation} is waiting at the bench already."
        return f"{confirmation} is queued: {count(design.runs, 'run')}."


class AddConstraint(OneClick):
    template = "pages/add_constraint.html"

    def post(self, request: HttpRequest) -> HttpResponse:
        try:
            return super().post(request)
        except Unconfirmed as question:
            reason = request.POST.get("reason", "")
            return self.render(constraint=self._constraint(), reason=reason, withdrawals=question.withdrawals)

    def act(self) -> str:
        experiment, constraint = self.experiment, self._constraint()
        reason = validated(OptionalReasonInput, {"reason": self.request.POST.get("reason")})
        if constraint not in experiment.constraints and not experiment.archived:
            self.require_confirmation(constraints=[*experiment.constraints, constraint])
        add_constraint(self.user, experiment, constraint, **reason)
        return f"The constraint is added: {labels.constraint(constraint)}."

    def _constraint(self) -> dict[str, Any]:
        sent = self.request.POST
        factors = self.experiment.current_names(sent.getlist("factors"))
        return validated(ConstraintInput, {"type": sent.get("type"), "factors": factors})


class Archive(OneClick):
    def act(self) -> str:
        update_experiment(self.user, self.experiment, archived=True)
        return "The experiment is archived."


class Unarchive(OneClick):
    def act(self) -> str:
        update_experiment(self.user, self.experiment, archived=False)
        return "The experiment is back in use."
