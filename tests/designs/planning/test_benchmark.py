"""The benchmark's own yardsticks."""

import sys

import pytest

from benchmarks.planner import __main__ as command
from benchmarks.planner import peers, trust
from benchmarks.planner.cases import geographic_distances, road_map, shortest_path
from benchmarks.planner.labs import FAMILIES, OTHER_FAMILIES, Lab, all_orders, steps
from benchmarks.planner.regret import curve


@pytest.mark.parametrize("family", FAMILIES | OTHER_FAMILIES)
def test_regret_is_0_for_the_optimum_and_1_on_average(family):
    lab = Lab(family, 4, seed=0)
    regrets = [lab.regret(tuple(order)) for order in all_orders(4)]
    assert (min(regrets), sum(regrets) / 24) == pytest.approx((0, 1))


def test_the_shortest_path_agrees_with_trying_every_order():
    costs = road_map(0)[1][:7, :7]
    assert shortest_path(costs) == pytest.approx(steps(costs)(all_orders(7)).min())


def test_geographic_coordinates_are_degrees_and_minutes(tmp_path):
    (tmp_path / "two.tsp").write_text("NODE_COORD_SECTION\n1 0.00 0.00\n2 0.00 1.30\nEOF\n")
    assert geographic_distances(tmp_path / "two.tsp")[0, 1] == 167


def test_the_mallows_process_is_a_worthy_peer():
    assert curve(peers.mallows, Lab("precedence", 7, seed=0), 30)[-1] < 0.1


def test_an_outcome_records_a_right_convergence():
    outcome = trust.outcome(Lab("route", 5, seed=0), noise_sd=0)
    assert (outcome.early, outcome.right) == (True, True)


def test_the_command_says_which_data_file_it_lacks(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["planner", "--only", "drugs"])
    command.main()
    assert "four_drugs.csv" in capsys.readouterr().out
