import doctest
import re
from pathlib import Path

import pytest

from designs.planning import Experiment, ProblemError

MANUAL = Path(__file__).parents[3] / "docs" / "notebook.md"


def test_the_manuals_example():
    example = "".join(re.findall(r"```pycon\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL))
    failed, attempted = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(example, {}, "", "", 0)
    )
    assert attempted
    assert not failed


def test_asking_twice_gives_the_same_open_runs_until_they_are_answered():
    experiment = Experiment("ABCD", batch_size=2)
    first, second = experiment.ask()
    assert experiment.ask() == [first, second]
    experiment.tell(first, 1.0)
    experiment.rule_out(second)
    assert len(experiment.ask()) == 2
    assert first not in experiment.ask()
    assert second not in experiment.ask()
    assert experiment.result() == (first, "in_progress")


def test_algorithm_1_with_properties_and_a_pivot_by_name():
    factors = {name: {"temperature": 10.0 * place} for place, name in enumerate("ABCDE")}
    experiment = Experiment(factors, strategy="pivot_partition", pivot="b")
    assert experiment.ask() == [["C", "D", "E"]]


@pytest.mark.parametrize(
    ("order", "response", "message"),
    [("ABX", 1.0, "'X' is not a factor"), ("AB", 1.0, "It lacks: C"), ("ABC", float("nan"), "finite")],
)
def test_a_bad_answer_is_refused(order, response, message):
    with pytest.raises(ProblemError, match=message):
        Experiment("ABC").tell(order, response)
