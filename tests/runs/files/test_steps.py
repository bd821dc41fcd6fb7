"""Files in which factors are left out or added together."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from designs import planning
from designs.steps import grouped
from runs.files.marks import guard
from runs.files.orders import OrderReader, write_steps
from runs.queries import runs_of
from runs.services.change import changing

DOSE = {"name": "Dose", "factor": "C", "levels": [1, 2], "unit": "g"}
AWKWARD = ["NAD+", "NAD", "Co A+", "Co A", "A", "B", "A+B", "A + B + C", "+", "+A", "Mg2++", "x > y"]


def spelt(lab):
    return [write_steps(run.steps) for run in runs_of(lab.experiment) if run.value is not None]


@given(st.lists(st.sampled_from(AWKWARD), min_size=3, max_size=5, unique=True), st.data())
def test_any_steps_read_back_the_same(names, data):
    used = data.draw(st.permutations(names))[: data.draw(st.integers(1, len(names)))]
    sizes = []
    while sum(sizes) < len(used):
        sizes.append(data.draw(st.integers(1, len(used) - sum(sizes))))
    problem = planning.Problem(tuple(map(planning.Factor, names)), together=True)
    steps = grouped(used, sizes)
    assert OrderReader(problem).read(guard(write_steps(steps, names))) == planning.parse_order(problem, steps)


@pytest.mark.parametrize(
    "table",
    [
        "order,response\nB > A + C,1\nB,2\nA + B + C,3",
        'order,response\n"b, c+a",1\nB,2\nA+B+C,3',
        "Step 1,Step 2,Step 3,response\nB,A + C,,1\nB,,,2\nA+B+C,,,3",
        "A,B,C,response\n2,1,2,1\n,1,,2\n1,1,1,3",
    ],
)
def test_each_layout_can_leave_out_and_join(bench, table):
    lab = bench(optional=["A", "C"], together=True)
    assert lab.counts(table) == (3, 0, 0, 0)
    assert spelt(lab) == ["B > A + C", "B", "A + B + C"]
    assert lab.counts(table) == (0, 0, 3, 0)


def test_a_plus_separates_steps_without_together_and_a_zero_is_no_position(bench):
    lab = bench(factors_per_run=[2, 2])
    lab.load("order,response\nB + A,1")
    assert spelt(lab) == ["B > A"]
    assert "blank" in str(lab.refusal("A,B,C,response\n0,1,2,5\n2,0,1,6"))


@pytest.mark.parametrize("format", ["csv", "xlsx", "json"])
def test_an_export_with_a_flagged_control_and_quick_responses_reads_back(bench, format):
    settings = {"optional": ["C"], "variables": [DOSE], "other_responses": [{"name": "pH"}]}
    lab, copy = bench(**settings), bench(**settings)
    for order, variables in (([["A", "B", "C"]], {"Dose": 2}), (["B", "A"], {})):
        body = {"order": order, "variables": variables, "value": len(order)}
        lab.pi.post(f"experiments/{lab.experiment.pk}/runs/", body, 201)
    lab.propose("BA", "AB")
    for number in (3, 4):
        lab.act(number, "correct", others={"pH": 7})
    lab.act(4, "fail")
    exported = lab.export(format)

    assert lab.load(exported, strict=True).new == 0
    report = copy.load(exported, strict=True)
    assert spelt(copy) == ["A + B + C", "B > A"]
    assert [(run.variables, run.others) for run in runs_of(copy.experiment)] == [({"Dose": 2}, {}), ({}, {})]
    assert report.rows[0].breaks == [{"type": "together", "factors": ["A", "B", "C"]}]
    assert "step of its own" in str(bench(variables=[DOSE]).refusal(exported))


def test_a_left_out_factor_has_no_amount(bench):
    lab = bench(optional=["C"], variables=[DOSE])
    with changing(lab.experiment, None) as change:
        change.propose(list("ABC"), "initial", "", replicate=False, variables={"Dose": 2})
        change.propose(list("AB"), "initial", "", replicate=False)
    assert lab.places("order,Dose,response\nB > A,2,5") == [(2, "variables.Dose")]
    assert lab.places("order,Dose,response\nB > C > A,,5") == [(2, "variables")]
    assert lab.places("run,Dose,response\n2,1,5") == [(2, "variables.Dose")]
    assert lab.counts("order,Dose,response\nA > B,0,5\nB > A,,6") == (1, 1, 0, 0)
    edited = lab.export("csv").replace(b"A > B > C,", b"A > B,9").replace(b",2,,\r", b",,,\r")
    assert lab.counts(edited) == (0, 1, 2, 0)
    assert (lab.run(1).variables, lab.run(1).planned_variables) == ({}, {"Dose": 2})


def test_an_import_keeps_a_quick_response_and_may_not_contradict_it(bench):
    lab = bench(pending=["ABC", "BAC"], other_responses=[{"name": "pH"}])
    for number in (1, 2):
        lab.act(number, "correct", others={"pH": 6.5})
    assert lab.places("run,pH,response\n1,7,5") == [(2, "others.pH")]
    assert lab.counts("run,pH,response\n1,6.5,5\n2,,6") == (0, 2, 0, 0)
    assert [lab.run(number).others["pH"]["value"] for number in (1, 2)] == [6.5, 6.5]
