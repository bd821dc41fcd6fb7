import pytest

from designs.models import Experiment
from runs.files import FileRefused, export_experiment, import_file
from runs.queries import runs_of
from runs.services.change import changing


class Bench:
    """An experiment whose pending runs the test chooses, and its PI."""

    def __init__(self, pi, factors, pending, fields):
        self.pi = pi
        response = {name: fields.pop(name) for name in ("kind", "bounds") if name in fields}
        response |= fields.pop("response", {})
        self.experiment = Experiment.objects.get(
            pk=pi.create(factors=list(factors), response=response, **fields)
        )
        self.propose(*pending)

    def propose(self, *orders):
        with changing(self.experiment, None) as change:
            for order in orders:
                change.propose(list(order), "initial", "For the test.", replicate=False)

    def load(self, data, **options):
        content = data.encode() if isinstance(data, str) else data
        return import_file(self.pi.user, self.experiment, content, **options)

    def counts(self, data, **options):
        report = self.load(data, **options)
        return report.added, report.answered, report.unchanged, report.blank

    def preview(self, data, **options):
        """Each row's order, as one string, and its response."""
        return [("".join(row.order), row.value) for row in self.load(data, dry_run=True, **options).rows]

    def refusal(self, data, **options):
        before = self.stored()
        with pytest.raises(FileRefused) as caught:
            self.load(data, **options)
        assert self.stored() == before
        return caught.value

    def places(self, data, **options):
        return [(problem.row, problem.field) for problem in self.refusal(data, **options).problems]

    def stored(self):
        return [("".join(run.order), run.value) for run in runs_of(self.experiment)]

    def measured(self):
        return [(order, value) for order, value in self.stored() if value is not None]

    def run(self, number):
        return runs_of(self.experiment).get(number=number)

    def act(self, number, action, **body):
        self.pi.post(f"runs/{self.run(number).pk}/{action}/", {"reason": "For the test", **body})

    def export(self, format):
        return export_experiment(self.experiment, format).content


@pytest.fixture
def bench(pi):
    return lambda factors="ABC", pending=(), **fields: Bench(pi, factors, pending, fields)
