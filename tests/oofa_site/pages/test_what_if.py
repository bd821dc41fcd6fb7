import re
from itertools import pairwise

import pytest

from tests.oofa_site.pages.labs import formulated, logged


def query(order, **more):
    return "&".join(
        [*(f"order={name}" for name in order), *(f"{name}={value}" for name, value in more.items())]
    )


def steps(page):
    return "".join(re.findall(r'name="earlier" value="(\w+)"', page.html))


def test_without_scripts_a_step_is_moved_estimated_and_queued(as_pi, as_viewer, pi):
    experiment = logged(pi)
    pi.patch(f"experiments/{experiment}/", {"max_runs": 20})
    url = f"/experiments/{experiment}/what-if/"
    assert steps(as_pi.open(f"{url}?{query('ABDC', earlier='A')}")) == "ABDC"
    assert steps(as_pi.open(f"{url}?{query('ABDC', later='C')}")) == "ABDC"
    assert "Queue this order" not in as_viewer.open(url).text

    page = as_pi.open(f"{url}?{query('ABDC', later='A')}")
    [expected] = pi.post(f"experiments/{experiment}/predict/", {"orders": [list("BADC")]})["predictions"]
    low, high = expected["interval"]
    assert steps(page) == "BADC"
    assert f"Yield, estimated {expected['estimate']:.1f} % 95% range: {low:.1f} to {high:.1f}" in page.text
    page.press("Queue this order")
    assert list("BADC") in [run["order"] for run in pi.pending(experiment)]


def test_an_order_that_breaks_a_rule_is_flagged_and_cannot_be_queued(as_pi, pi):
    experiment = logged(pi, constraints=[{"type": "before", "factors": ["A", "B"]}])
    text = as_pi.open(f"/experiments/{experiment}/what-if/?{query('BACD')}").text
    assert "Breaks a constraint: A must come before B" in text
    assert ("estimated" in text, "Queue this order" in text) == (True, False)


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        (query("ABCD"), "too little data"),
        (query("ABC"), "It lacks: D"),
        (query("ABCX"), "'X' is not a factor"),
        (query("ABCC"), "appears more than once"),
    ],
)
def test_what_cannot_be_estimated_says_why(as_viewer, plate, asked, said):
    page = as_viewer.open(f"/experiments/{plate}/what-if/?{asked}")
    assert (page.status, steps(page)) == (200, "ABCD")
    assert said in page.text


def test_amounts_and_levels_are_tried_too(as_pi, pi):
    experiment = formulated(pi)

    def tried(salt, stirring="fast"):
        asked = f"{query(['A', 'B', 'Salt'])}&variable={salt}&variable={stirring}"
        return as_pi.open(f"/experiments/{experiment}/what-if/?{asked}")

    page = tried("4,5")
    assert 'min="0.0" max="5.0" step="0.5" value="4.5"' in page.html
    assert "Chance within the limits under 1%" in page.text
    assert "Chance within the limits over 99%" in tried(1).text
    assert "Salt amount is outside 0 to 5 g" in tried(7).text
    assert "Salt amount: " in tried("lots").text
    assert "is not a level of 'Stirring'" in tried(1, "wild").text
    pi.patch(f"experiments/{experiment}/", {"max_runs": 20})
    page.press("Queue this recipe")
    assert [run["variables"] for run in pi.pending(experiment)] == [{"Salt amount": 4.5, "Stirring": "fast"}]


def test_a_schedules_result_is_compared_by_the_same_estimate(as_pi, pi):
    experiment = pi.create(factors=list("ABCDE"), refine=False, batch_size=8, seed=1)
    pi.play(experiment, lambda order: sum(abs(ord(a) - ord(b)) + ord(a) % 7 / 9 for a, b in pairwise(order)))
    for tab in ("analysis", "what-if"):
        page = as_pi.open(f"/experiments/{experiment}/{tab}/")
        this, result = re.findall(r'</th><td class="number"><strong>.*?</tr>', page.html)
        assert this == result
