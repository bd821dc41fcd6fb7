"""The way out: an experiment as one document, and that as JSON, CSV or XLSX."""
