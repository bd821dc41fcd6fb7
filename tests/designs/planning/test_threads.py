import threading
from concurrent.futures import ThreadPoolExecutor

from benchmarks.planner.labs import Lab, all_orders, plain_factors
from designs.planning import Constraint, History, Observation, Predictor, Problem, plan, predict
from designs.planning.arrays import as_tuples
from designs.planning.space.orders import FullOrders


def history_of(size):
    lab = Lab("route", size, seed=0, noisy=True)
    return History(
        tuple(Observation(order, lab.measure(order)) for order in as_tuples(all_orders(size)[:12]))
    )


def test_a_plan_does_not_wait_for_one_in_another_thread():
    inside, finished = threading.Event(), threading.Event()

    class Stalling(FullOrders):
        @property
        def _sequencer(self):
            inside.set()
            assert finished.wait(20), "The other plan was held up."
            return super()._sequencer

    slow = Stalling(4, "path", (Constraint("first", (0,)),))
    problem = Problem(plain_factors(6), strategy="adaptive", constraints=(Constraint("apart", (0, 5)),))
    with ThreadPoolExecutor(1) as pool:
        listed = pool.submit(lambda: slow.enumerated)
        assert inside.wait(20)
        assert plan(problem, history_of(6)).proposals
        finished.set()
        assert len(listed.result()) == 6


def test_one_predictor_serves_many_threads():
    problem, history = Problem(plain_factors(5), strategy="adaptive"), history_of(5)
    orders = as_tuples(all_orders(5)[::10])
    with ThreadPoolExecutor(3) as pool:
        answers = list(pool.map(Predictor(problem, history).predict, [orders] * 6))
    assert answers == [predict(problem, history, orders)] * 6
