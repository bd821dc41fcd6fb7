"""A file to read, and the answers to the reader's questions about it."""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from accounts.models import User
from oofa_site.pages import uploads
from oofa_site.pages.forms.base import Form
from runs.files import MAX_FILE_BYTES, Ambiguous, FileProblem, FileRefused

OPTIONS = ("layout", "decimal", "encoding", "sheet")


class FileForm(Form):
    file = forms.FileField(
        label="File",
        required=False,
        allow_empty_file=True,
        widget=forms.FileInput({"accept": ".csv,.tsv,.txt,.xlsx"}),
    )
    held = forms.CharField(required=False, max_length=40)
    layout = forms.CharField(required=False, strip=False)
    decimal = forms.CharField(required=False, strip=False)
    encoding = forms.CharField(required=False, strip=False)
    sheet = forms.CharField(required=False, strip=False)

    def __init__(self, user: User, data: Any = None, files: Any = None) -> None:
        super().__init__(data, files)
        self.user = user
        self.upload: uploads.Upload | None = None
        self.options: dict[str, Any] = {}
        self.question: Ambiguous | None = None
        self.problems: list[FileProblem] = []

    def clean(self) -> None:
        fields = self.cleaned_data
        if file := fields.get("file"):
            if file.size > MAX_FILE_BYTES:
                raise ValidationError({"file": f"The file is larger than {MAX_FILE_BYTES // 2**20} MB."})
            # The answers in hand were about the previous file.
            self.upload = uploads.hold(self.user, file.name, file.read())
            return
        self.options = {name: fields[name] for name in OPTIONS if fields.get(name)}
        if fields.get("held"):
            self.upload = uploads.find(self.user, fields["held"])
            if self.upload is None:
                raise ValidationError({"file": "The file was kept for an hour only. Choose it again."})

    def explain(self, refusal: FileRefused) -> None:
        if isinstance(refusal, Ambiguous):
            self.question = refusal
            self.options.pop(refusal.option, None)
        else:
            self.problems = refusal.problems
            self.upload, self.options = None, {}
