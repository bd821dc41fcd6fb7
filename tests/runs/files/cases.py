"""Small files whose further columns matter, and the experiment that they are for."""

from pathlib import Path

FACTORS = ["Water", "Oil", "Salt", "Acid"]
EXPERIMENT = {"strategy": "adaptive", "batch_size": 4, "response": {"name": "Yield", "unit": "%"}}
PASSED_OVER = {
    "method_beside_runs": "Method",
    "usable_no": "Usable?",
    "final_yield": "Final yield (%)",
    "long_by_analyte": "Compound",
}
"""For each file, the column that no heading explains."""


def case(name):
    return (Path(__file__).parent / "case_files" / f"{name}.csv").read_bytes()
