import shutil
import subprocess
import sys

import psutil
import pytest

from benchmarks.service import faults
from tests.support import live
from tests.support.servers import ROOT, Service, postgres_program, wait_for


@pytest.mark.parametrize(("engine", "kills"), [("sqlite", 2), ("postgresql", 4)])
def test_killing_each_part_loses_and_doubles_nothing(needs, engine, kills):
    if engine == "postgresql":
        needs(postgres_program("initdb") and shutil.which("redis-server"), "PostgreSQL's server or Redis")
    outcome = faults.run(engine, clients=6, responses=120, kills=kills)
    assert outcome["acknowledged"] >= 120
    assert {name: outcome[name] for name in faults.FAILURES} == dict.fromkeys(faults.FAILURES, 0)


def test_logging_needs_neither_redis_nor_a_worker(tmp_path, on_postgres, redis):
    with Service(tmp_path, workers=1, **on_postgres) as service, service.client() as client:
        [worker] = service.workers
        experiment = live.create(client, batch_size=3)
        runs = live.pending(client, experiment)

        worker.kill()
        assert live.answer(client, runs[0]).status_code == 201
        psutil.Process(redis.child.pid).suspend()  # it accepts connections and never answers
        assert live.answer(client, runs[1]).status_code == 201
        redis.kill()
        assert live.answer(client, runs[2]).status_code == 201

        assert client.get(f"experiments/{experiment}/next/").json()["state"] == "planning"
        report = client.get(f"{service.url}/readyz").json()
        assert (report["status"], report["broker"], report["database"]) == ("degraded", "down", "ok")
        assert report["oldest_unplanned"]["experiment"] == experiment

        redis.start()
        worker.start()
        assert len(live.pending(client, experiment)) == 3
        live.finish(client, experiment)
        wait_for(
            lambda: "oofa.plan" in worker.output().rpartition(" ready.")[2], "the doorbell to work again"
        )


def test_the_example_lims_finishes_although_the_worker_is_killed_halfway(tmp_path, on_postgres):
    with Service(tmp_path, workers=1, OOFA_WEBHOOK_ALLOW="127.0.0.1", **on_postgres) as service:
        token = service.oofa("token", "admin")
        command = [sys.executable, ROOT / "examples/lims.py", "--url", service.url, f"--token={token}"]
        output = tmp_path / "lims.log"
        with output.open("w") as log, subprocess.Popen(command, stdout=log) as lims:
            try:
                wait_for(lambda: "Run 13:" in output.read_text(), "half of the runs", interval=0.01)
                service.workers[0].kill()
                assert lims.poll() is None
                service.workers[0].start()
                assert lims.wait(90) == 0
            finally:
                lims.kill()
        *runs, last = output.read_text().splitlines()
        assert (len(runs), last) == (27, live.BEST_LINE)
        assert "/next/" not in service.web.output()


SLOW_PLAN = """
import threading, time
from datetime import timedelta
from designs import planning
from runs.jobs import claims, tasks

claims.LEASE, real, plans = timedelta(seconds=1.5), planning.plan, []
planning.plan = lambda *arguments: (plans.append(1), time.sleep(3), real(*arguments))[-1]
first = threading.Thread(target=tasks.plan_experiment, args=[1])
first.start()
while first.is_alive():
    time.sleep(0.1)
    tasks.plan_experiment(1)
print(len(plans))
"""


def test_a_plan_that_outlasts_its_lease_is_not_started_again(tmp_path, on_postgres):
    with Service(tmp_path, **on_postgres) as service, service.client() as client:
        experiment = live.create(client)
        assert service.oofa("shell", "--no-imports", "--command", SLOW_PLAN) == "1"
        assert len(live.pending(client, experiment)) == 1
