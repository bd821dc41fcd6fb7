"""Asking for a run of the lab's own choice."""

from django.http import HttpRequest, HttpResponse

from oofa_site.pages.forms.double_submission import is_first_submission
from oofa_site.pages.forms.runs import OrderForm, QueueForm
from oofa_site.pages.forms.variables import VariablesForm, field_name
from oofa_site.pages.views.writing import WritingPage
from oofa_site.pages.wording.recipes import flags
from runs.audit import audited_transaction
from runs.services.queueing import queue_run


class Queue(WritingPage):
    template = "pages/queue.html"
    tab = "runs"

    def get(self, request: HttpRequest) -> HttpResponse:
        experiment = self.experiment
        return self.render(
            form=QueueForm(),
            order_form=OrderForm(experiment, experiment.baseline_steps or list(experiment.positions)),
            used=VariablesForm(experiment, prefix="queue", is_planned=True),
        )

    def post(self, request: HttpRequest) -> HttpResponse:
        """Queue a run. The what-if panel sends its values as a list named `variable`, in the experiment's sequence."""
        experiment, data = self.experiment, request.POST.copy()
        for variable, text in zip(experiment.variables, data.getlist("variable"), strict=False):
            data[f"queue-{field_name(variable.name)}"] = text
        form, order_form = QueueForm(data), OrderForm(experiment, (), data)
        used = VariablesForm(experiment, data, prefix="queue", is_planned=True)
        if all([form.is_valid(), order_form.is_valid(), used.is_valid()]):
            with form.catching(), audited_transaction():
                message = "The run is queued."
                if is_first_submission(request):
                    order, note = order_form.cleaned_data["order"], form.cleaned_data["note"]
                    run = queue_run(self.user, experiment, order, used.values, note)
                    remarks = [f"Run {run.number} is queued", *flags(experiment, run.steps, run.variables)]
                    message = f"{'. '.join(remarks)}."
                return self.done(message, "pages:runs", experiment.pk)
        return self.render(form=form, order_form=order_form, used=used)
