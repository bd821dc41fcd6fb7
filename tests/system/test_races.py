"""Many clients and workers at once, on both engines."""

import threading
from concurrent.futures import ThreadPoolExecutor

from tests.support import live
from tests.support.cities import ANSWER
from tests.support.receiver import Receiver
from tests.support.servers import wait_for


def together(call, times=8):
    barrier = threading.Barrier(times)

    def go(index):
        barrier.wait()
        return call(index)

    with ThreadPoolExecutor(times) as pool:
        return list(pool.map(go, range(times)))


def test_races(service):
    """One test, since starting the servers takes longer than all its parts."""
    with service.client() as client:
        people_log_the_same_run(client)
        retries_overtake_each_other(client)
        a_batch_is_answered_at_once(client)
        people_import_the_same_file(client)
        runs_are_logged_while_factors_are_renamed(client)
        a_hanging_receiver_delays_neither_planning_nor_other_receivers(client)


def people_log_the_same_run(client):
    [run] = live.pending(client, live.create(client))
    replies = together(lambda value: client.post(f"runs/{run['id']}/response/", json={"value": value}))
    stored = client.get(f"runs/{run['id']}/").json()["value"]
    assert [reply.status_code for reply in replies] == [201 if value == stored else 409 for value in range(8)]
    assert {reply.json()["stored_value"] for reply in replies if reply.is_error} == {stored}


def runs_are_logged_while_factors_are_renamed(client):
    experiment = live.create(client)
    path = f"experiments/{experiment}/"

    def rename_or_log(place):
        if place % 2:
            return client.post(f"{path}rename/", json={"factor": ANSWER[place], "name": f"City {place}"})
        return client.post(f"{path}runs/", json={"order": ANSWER, "value": place})

    assert [reply.status_code for reply in together(rename_or_log)] == [201, 200] * 4
    renamed = [f"City {place}" if place in (1, 3, 5, 7) else name for place, name in enumerate(ANSWER)]
    assert set(live.pending(client, experiment)[0]["order"]) <= set(renamed)
    assert [run["order"] for run in client.get(f"{path}runs/?status=measured").json()["results"]] == [
        renamed
    ] * 4


def retries_overtake_each_other(client):
    path = f"experiments/{live.create(client)}/runs/"
    replies = together(
        lambda _: client.post(path, json={"order": ANSWER, "value": 1}, headers={"Idempotency-Key": "k"})
    )
    assert len({(reply.status_code, reply.text) for reply in replies}) == 1
    assert len(client.get(path, params={"status": "measured"}).json()["results"]) == 1


def a_batch_is_answered_at_once(client):
    experiment = live.create(client, batch_size=8)
    while runs := live.pending(client, experiment):
        together(lambda index: live.answer(client, runs[index]), len(runs))
    orders = [tuple(run["order"]) for run in client.get(f"experiments/{experiment}/runs/").json()["results"]]
    assert len(orders) == len(set(orders)) == 27


def people_import_the_same_file(client):
    path = f"experiments/{live.create(client)}/import/"
    content = "order,response\n" + f"{' > '.join(ANSWER)},1\n" * 50
    replies = together(lambda _: client.post(path, files={"file": content.encode()}), 4)
    assert sorted(reply.json()["unchanged"] for reply in replies) == [0, 50, 50, 50]


def a_hanging_receiver_delays_neither_planning_nor_other_receivers(client):
    release = threading.Event()
    with Receiver() as slow, Receiver() as quick:
        slow.answer = lambda _: release.wait(60)
        for receiver in (slow, quick):
            client.post("webhooks/", json={"url": receiver.url}).raise_for_status()
        live.finish(client, live.create(client, batch_size=96))
        wait_for(lambda: len(quick.requests) == 2 * 27 + 1, "the quick receiver's messages")
        assert 0 < len(slow.requests) < 10
        release.set()
