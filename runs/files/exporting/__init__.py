"""Exporting an experiment: it becomes one document, which is written as JSON, CSV or XLSX."""

from runs.files.exporting.documents import CONTENT_TYPES, Export, export_experiment

__all__ = ["CONTENT_TYPES", "Export", "export_experiment"]
