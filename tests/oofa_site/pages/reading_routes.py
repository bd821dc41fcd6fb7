"""Who may open the pages that show results. `test_access.py` tries each."""

from tests.support.access import Row, form

READING = [
    Row("GET", "", "outsider"),
    Row("GET", "factors/", "outsider"),
    *form("factors/findings/?name=A", "viewer"),
    Row("GET", "guides/pi.md", "anonymous"),
    Row("GET", "guides/images/experiment.png", "anonymous"),
    *[
        Row("GET", f"experiments/{{experiment}}/{page}", "viewer")
        for page in ("", "analysis/", "what-if/", "runs/", "trail/", "report/", "sheet/", "export.csv")
    ],
]
