import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from designs import planning
from runs.files.marks import guard
from runs.files.orders import OrderReader, write_steps


def read(text, names, **options):
    problem = planning.Problem(tuple(map(planning.Factor, names)), **options)
    return problem.names(OrderReader(problem).read(text))


@pytest.mark.parametrize(
    "separator", [" > ", ">", "-", " - ", ", ", ",", " ", " -> ", "→", " => ", ";", " then "]
)
def test_names_may_hold_the_separator(separator):
    names = ["5-FU", "(+)-limonene", "A, B", "sea salt", "X > Y", "=1+1", "2024-03-01"]
    assert read(separator.join(names).upper(), sorted(names)) == names


@pytest.mark.parametrize("text", ["BCA", "[B, C, A]", "['B', 'C', 'A']", '["B","C","A"]', "Ｂ＞Ｃ＞Ａ"])
def test_other_spellings(text):
    assert read(text, "ABC") == list("BCA")


def test_spaces_tell_names_apart():
    assert read("1 2 3", [str(number) for number in range(1, 13)]) == ["1", "2", "3"]
    assert read("Cl- > Na", ["Cl", "Cl-", "Na"]) == ["Cl-", "Na"]
    assert read("Cl -> Na", ["Cl", "Cl-", "Na"]) == ["Cl", "Na"]
    assert read("5 - FU > B", ["5-FU", "B", "C"]) == ["5-FU", "B"]


def test_a_loop_may_name_its_start_again():
    assert read("B > C > A > B", "ABC", shape="cycle") == list("BCA")


def test_two_readings_need_quotation_marks():
    names = ["A", "B", "A-B"]
    with pytest.raises(ValueError, match="more than one order"):
        read("A-B-A-B", names)
    assert read('"A-B"-"A"-"B"', names) == ["A-B", "A", "B"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A > X > C", "'X' is not a factor"),
        ("A > B > A", "more than once"),
        ("A > B", "lacks: C"),
        ("A < B < C", "not a factor"),
        ("A > B, C", "not a factor"),
    ],
)
def test_names_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text, "ABC", strategy="adaptive")


def test_gives_up_on_endless_readings():
    names = ["-".join("a" * length) for length in range(1, 30)]
    with pytest.raises(ValueError, match="quotation marks"):
        read("-".join(names) + "-x", names)


AWKWARD = st.text("ab1 >-=,\"'“”＂→[]", min_size=1, max_size=4).map(str.strip).filter(bool)


@settings(max_examples=300)
@given(st.lists(AWKWARD, min_size=3, max_size=6, unique_by=planning.name_key), st.integers(2, 6))
def test_any_written_order_reads_back(names, length):
    order = names[:length]
    assert read(guard(write_steps(order, names)), sorted(names)) == order
